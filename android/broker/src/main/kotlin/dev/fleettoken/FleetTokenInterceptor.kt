package dev.fleettoken

import dev.fleettoken.internal.TokenFetch
import dev.fleettoken.internal.checkCleartext
import dev.fleettoken.internal.scopeFor
import okhttp3.HttpUrl
import okhttp3.Interceptor
import okhttp3.Request
import okhttp3.Response
import java.io.IOException
import java.util.function.Function

/**
 * Attaches a token to OkHttp's calls to [hosts], and to no others. Add it with `addInterceptor`.
 *
 * On a 401 it invalidates the token and retries once. A call that can get no token fails with an `IOException`
 * whose cause is the [FleetTokenException]. So does a plain `http://` call, unless it goes to loopback or to a host
 * that the broker was given with [FleetTokenBroker.Builder.allowCleartext]. The app supplies OkHttp 4 or later.
 *
 * @param hosts bare host names, such as `fleetengine.googleapis.com`; subdomains are not included
 * @param scopeOf is asked at each request to those hosts. If it gives null or throws, the request fails.
 */
public class FleetTokenInterceptor(
    private val tokens: FleetTokenProvider,
    hosts: Set<String>,
    private val scopeOf: Function<Request, TokenScope?>,
) : Interceptor {
    /** Uses one [scope] for every request. */
    public constructor(tokens: FleetTokenProvider, scope: TokenScope, hosts: Set<String>) :
        this(tokens, hosts, Function { scope })

    private val hosts: Set<String> = hosts.mapTo(HashSet()) { HttpUrl.Builder().scheme("https").host(it).build().host }

    /** Only a broker knows who is signed in. */
    private val account: String? get() = (tokens as? FleetTokenBroker)?.account

    init {
        require(hosts.isNotEmpty()) { "name the hosts that may be sent the token" }
    }

    @Throws(IOException::class)
    override fun intercept(chain: Interceptor.Chain): Response {
        val isTokenFetch = chain.request().tag(TokenFetch::class.java) != null
        val url = chain.request().url
        if (isTokenFetch || url.host !in hosts) return chain.proceed(chain.request())
        val (scope, first) = try {
            val scope = scopeOf.scopeFor(chain.request())
            scope to tokens.tokenBlocking(scope).also { if (!url.isHttps) tokens.checkCleartext(url.host) }
        } catch (error: FleetTokenException) {
            // OkHttp lets anything but an IOException crash its dispatcher's thread.
            throw IOException("no Fleet Engine token: ${error.message}", error)
        }
        val caller = account
        val response = send(chain, first)
        if (!rejects(response, first) || chain.request().body?.isOneShot() == true) return response
        val second = try {
            tokenFor(caller, scope) ?: return response
        } catch (_: FleetTokenException) {
            return response
        }
        response.close()
        return send(chain, second)
    }

    /** Null once [caller] has gone. The next user must not be asked for this scope, nor lend a token to this request. */
    private fun tokenFor(caller: String?, scope: TokenScope): FleetToken? =
        if (account == caller) tokens.tokenBlocking(scope).takeIf { account == caller } else null

    private fun send(chain: Interceptor.Chain, token: FleetToken): Response {
        val response = chain.proceed(chain.request().newBuilder().header(AUTHORIZATION, token.bearer).build())
        if (rejects(response, token)) tokens.invalidateToken(token.value)
        return response
    }

    // OkHttp drops the header on a redirect to another host, whose 401 then says nothing of the token.
    private fun rejects(response: Response, token: FleetToken): Boolean =
        response.code == 401 && response.request.header(AUTHORIZATION) == token.bearer
}

private const val AUTHORIZATION = "Authorization"
