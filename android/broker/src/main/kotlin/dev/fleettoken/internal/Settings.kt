package dev.fleettoken.internal

import dev.fleettoken.BrokerEvent
import dev.fleettoken.FleetTokenException
import dev.fleettoken.HeaderProvider
import dev.fleettoken.TokenRole
import dev.fleettoken.TokenSource
import dev.fleettoken.TokenStore
import dev.fleettoken.internal.core.CoreConfig
import dev.fleettoken.internal.core.CoreHttp
import dev.fleettoken.internal.core.CoreIssuers
import dev.fleettoken.internal.core.CoreListener
import dev.fleettoken.internal.core.CoreOrigin
import dev.fleettoken.internal.core.CoreRequest
import dev.fleettoken.internal.core.CoreStorage
import dev.fleettoken.internal.core.CoreTestClock
import kotlinx.coroutines.flow.Flow
import java.net.URL
import java.net.URLStreamHandler
import java.time.Duration
import javax.net.ssl.X509TrustManager

internal sealed interface Storage {
    object Memory : Storage

    class Secure(val name: String) : Storage

    class Own(val store: TokenStore) : Storage
}

/** An HTTP client that the app has chosen. */
internal sealed interface Client {
    /** `HttpURLConnection`. Tests on a desktop pass Android's [handler]. */
    class Platform(val handler: URLStreamHandler? = null) : Client

    /** The app's OkHttp client, behind a function so that this class loads in an app that lacks OkHttp. */
    class Own(val open: (CoreRequest) -> Exchange) : Client
}

/** What a builder has been told. Null means the core's default. */
internal data class Settings(
    /** Null on a plain JVM, where there are no hints and no encrypted file. */
    val platform: AndroidPlatform?,
    /** The URL template, or the name of [source]. */
    val backend: String,
    val source: TokenSource? = null,
    val headers: HeaderProvider? = null,
    val post: Boolean = false,
    val body: String? = null,
    val client: Client? = null,
    val renewOn: List<Int> = emptyList(),
    val cleartextHosts: List<String> = emptyList(),
    val proxy: String? = null,
    val trustManager: X509TrustManager? = null,
    val issuers: List<Pair<TokenRole, List<String>>> = emptyList(),
    val audience: String? = null,
    val wildcardClaims: List<String> = emptyList(),
    val timeout: Duration? = null,
    val storage: Storage = Storage.Secure("default"),
    val listener: BrokerEvent.Listener? = null,
    val account: AccountFunction? = null,
    val loginChanges: Flow<*>? = null,
    val logging: Boolean = true,
    val clock: Lazy<CoreTestClock>? = null,
) {
    /** Without [clock], which needs the native library. */
    fun toCore(events: CoreListener): CoreConfig = CoreConfig(
        origin = origin(),
        storage = coreStorage(),
        issuers = issuers.map { (role, accounts) -> CoreIssuers(role.index.toUByte(), accounts) },
        audience = audience,
        wildcardClaims = wildcardClaims,
        renewOn = renewOn,
        timeoutMs = timeout?.toCore(),
        listener = events,
        cleartextHosts = cleartextHosts,
        account = coreAccount(),
        logs = logging,
        clock = null,
    )

    /** Prints no setting, since the URL may hold a key. */
    override fun toString(): String = "Settings"

    private fun coreAccount(): AccountCallback? {
        if (account == null && loginChanges != null) {
            throw FleetTokenException.Invalid("follow needs account, which says who is logged in")
        }
        return account?.let(::AccountCallback)
    }

    private fun origin(): CoreOrigin {
        if (source == null) return CoreOrigin.Http(http())
        val hasHttpSettings = listOfNotNull(headers, body, client, proxy, trustManager).isNotEmpty()
        if (post || hasHttpSettings) {
            throw FleetTokenException.Invalid("headers and other HTTP settings do not apply to the app's own source")
        }
        return CoreOrigin.Own(backend, SourceCallback(source))
    }

    private fun http(): CoreHttp = CoreHttp(
        url = backend,
        post = post,
        body = body,
        headers = headers?.let(::HeadersCallback),
        proxy = proxy,
        extraCas = emptyList(),
        network = SystemNetwork(trustManager, onAndroid = platform != null),
        client = ClientCallback(isTheApps = client is Client.Own) { open(it) },
        clientName = if (client is Client.Own) "OkHttp" else "HttpURLConnection",
        clientWasChosen = client != null || trustManager?.needingConnection() != null,
        beyondClient = when {
            client is Client.Own -> proxy?.let { "a proxy" } ?: trustManager?.let { "a trust manager" }
            else -> proxy?.let { if ('@' in it) "a proxy's password" else null }
        },
    )

    private fun open(request: CoreRequest): Exchange {
        if (client is Client.Own) return client.open(request)
        // JDK 20 deprecates this constructor for `URL.of`, which Android lacks.
        @Suppress("DEPRECATION")
        val url = URL(null, request.url, (client as? Client.Platform)?.handler)
        val trust = trustManager?.let { HostTrust(it, url.host, onAndroid = platform != null) }
        return UrlConnectionExchange(request, platformConnection(url, proxy, trust))
    }

    /** The core warns if two open brokers name the same place. */
    private fun coreStorage(): CoreStorage = when (storage) {
        Storage.Memory -> null
        is Storage.Secure -> platform?.let { own(it.store(storage.name), "file ${storage.name}") }
        is Storage.Own -> own(storage.store, "object ${System.identityHashCode(storage.store)}")
    } ?: CoreStorage.Memory

    private fun own(store: TokenStore, place: String): CoreStorage = CoreStorage.Own(StoreCallback(store), place)
}
