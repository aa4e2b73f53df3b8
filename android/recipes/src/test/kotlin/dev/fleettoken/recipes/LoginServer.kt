package dev.fleettoken.recipes

import android.net.Uri
import net.openid.appauth.AuthorizationRequest
import net.openid.appauth.AuthorizationResponse
import net.openid.appauth.AuthorizationServiceConfiguration
import net.openid.appauth.AuthorizationServiceDiscovery
import net.openid.appauth.ResponseTypeValues
import okhttp3.OkHttpClient
import okhttp3.Request
import okhttp3.Response
import org.json.JSONObject
import java.io.Closeable
import java.io.File
import java.net.Proxy
import java.time.Duration

/** Runs `examples/test/login-server.ts`, and plays the browser and the administrator. */
class LoginServer : Closeable {
    private val script = File(System.getProperty("loginServer"))
        .also { check(it.exists()) { "run these with `cargo xtask test recipes`" } }
    private val process = ProcessBuilder("node", "$script").redirectError(ProcessBuilder.Redirect.INHERIT).start()
    private val url = checkNotNull(process.inputStream.bufferedReader().readLine()) { "the login server did not start" }
    private val http = OkHttpClient.Builder().proxy(Proxy.NO_PROXY).followRedirects(false).build()

    /** How many refresh tokens the server has been shown, and how many of those it had seen before. */
    val renewals: Int get() = order("").getInt("renewals")
    val spentTwice: Int get() = order("").getInt("spentTwice")

    fun order(query: String): JSONObject = get("$url/test?$query").json()

    fun advance(by: Duration) {
        order("advanceMs=${by.toMillis()}")
    }

    /** Whose access token this is, as a backend asks. It is null if the token has expired or is revoked. */
    fun userOf(authorization: String): String? =
        get("$url/me", "Authorization" to authorization).json().optString("sub").ifEmpty { null }

    /** Follows the login's redirects as a browser does, and gives what AppAuth would hand to the app. */
    fun browse(user: String, scope: String): AuthorizationResponse {
        val discovery = AuthorizationServiceDiscovery(get("$url/.well-known/openid-configuration").json())
        val configuration = AuthorizationServiceConfiguration(discovery)
        val request = AuthorizationRequest.Builder(configuration, "app", ResponseTypeValues.CODE, Uri.parse(REDIRECT))
            .setScope(scope).setPrompt("consent").setLoginHint(user).build()
        val cookies = mutableListOf<String>()
        var location = "${request.toUri()}"
        while (!location.startsWith(REDIRECT)) {
            location = get(location, "Cookie" to cookies.joinToString("; ")).use { reply ->
                cookies += reply.headers("Set-Cookie").map { it.substringBefore(';') }
                val next = checkNotNull(reply.header("Location")) { reply.body!!.string() }
                if (next.startsWith('/')) url + next else next
            }
        }
        return AuthorizationResponse.Builder(request).fromUri(Uri.parse(location)).build()
    }

    override fun close() = process.destroy()

    private fun get(url: String, vararg headers: Pair<String, String>): Response {
        val request = Request.Builder().url(url).header("Accept", "application/json")
        headers.forEach { (name, value) -> request.header(name, value) }
        return http.newCall(request.build()).execute()
    }

    private fun Response.json() = use { JSONObject(it.body!!.string()) }
}

private const val REDIRECT = "dev.fleettoken.recipes:/login"
