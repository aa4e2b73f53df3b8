package dev.fleettoken

import android.content.Context
import dev.fleettoken.internal.AccountFunction
import dev.fleettoken.internal.AndroidPlatform
import dev.fleettoken.internal.Client
import dev.fleettoken.internal.CoreBridge
import dev.fleettoken.internal.NativeLibrary
import dev.fleettoken.internal.OkHttpExchange
import dev.fleettoken.internal.Settings
import dev.fleettoken.internal.Storage
import kotlinx.coroutines.flow.Flow
import kotlinx.coroutines.flow.StateFlow
import okhttp3.OkHttpClient
import java.io.Closeable
import java.time.Duration
import java.util.concurrent.Callable
import java.util.concurrent.CompletableFuture
import javax.net.ssl.X509TrustManager

/** A broker that fetches from [url], a template such as `https://api.example.com/token/{role}/{id}`. */
@JvmSynthetic
public fun FleetTokenBroker(
    context: Context,
    url: String,
    configure: FleetTokenBroker.Builder.() -> Unit = {},
): FleetTokenBroker = FleetTokenBroker.Builder(context, url).apply(configure).build()

/**
 * Hands out Fleet Engine tokens. Make one for the app and share it between threads.
 *
 * Only the methods named `Blocking` may wait, so the rest are safe on the main thread. Failures are
 * [FleetTokenException]s.
 */
public class FleetTokenBroker private constructor(@get:JvmSynthetic internal val bridge: CoreBridge) :
    Closeable,
    FleetTokenProvider {
    /**
     * Events from the moment of collection until [close]. A collector that falls 256 behind loses the oldest.
     *
     * If the broker could not start, every collector is told so first, however late it comes.
     */
    public val events: Flow<BrokerEvent> get() = bridge.events.flow

    /** Who is signed in, or null if nobody is or that is not known. It runs [Builder.account] on this thread. */
    public val account: String? get() = bridge.account()

    /**
     * Whether the app has said that the login is over, as a state for a screen to collect. It turns true with an error
     * whose [FleetTokenException.loginEnded] is, and when [Builder.account] goes from a user to nobody. It turns false
     * when that names a user again, at [signIn], and with a new token.
     */
    public val loginEnded: StateFlow<Boolean> get() = bridge.loginEnded.flow()

    /**
     * Says that a user has logged in, which ends any backoff and clears [loginEnded], for the same user too. An app
     * with no [Builder.account] also calls it at each launch at which a user is logged in.
     *
     * The same account again keeps its tokens. Another account erases the first one's.
     *
     * @throws FleetTokenException.Invalid if [account] is empty or is not valid Unicode. If nobody is logged in, call
     *   [signOutNow] instead.
     */
    public fun signIn(account: String): Unit = bridge.signIn(account)

    /**
     * Drops every token at once, and erases the stored ones in the background. It neither waits nor throws.
     *
     * An erase that fails is reported as an event, and is retried. If [Builder.account] still names a user, the next
     * call signs that one in again.
     */
    public fun signOutNow(): Unit = bridge.signOutNow()

    /**
     * [signOutNow] for an app that must know that the stored tokens are gone. It takes effect even if cancelled.
     *
     * @throws FleetTokenException.Storage if they are not erased yet. The user is signed out all the same.
     * @throws FleetTokenException.Invalid if the broker is closed, or its settings are bad
     */
    @JvmSynthetic
    public suspend fun signOut(): Unit = bridge.signOut()

    /** [signOut] for a thread that may block. It throws the same exceptions. */
    public fun signOutBlocking(): Unit = bridge.signOutBlocking()

    @JvmSynthetic
    final override suspend fun token(scope: TokenScope): FleetToken = bridge.cached(scope) ?: bridge.token(scope)

    final override fun tokenBlocking(scope: TokenScope): FleetToken =
        bridge.cached(scope) ?: bridge.tokenBlocking(scope)

    final override fun tokenAsync(scope: TokenScope): CompletableFuture<FleetToken> = bridge.tokenAsync(scope)

    /** Gets a token ready in the background. A failure is reported as an event. */
    public fun prefetch(scope: TokenScope): Unit = bridge.prefetch(scope)

    final override fun invalidateToken(token: String): Unit = bridge.invalidateToken(token)

    /**
     * Drops the scope's token, for a status listener that knows only that Fleet Engine rejected it. A vehicle's scope
     * stands for its tasks too.
     */
    public fun invalidateScope(scope: TokenScope): Unit = bridge.invalidateScope(scope)

    /**
     * Says that the app is done with [scope], as when a trip ends. Its token leaves memory and the store, and its
     * requests end. A caller that is waiting keeps its call, and a later call starts afresh. A vehicle's scope stands
     * for its tasks too.
     */
    public fun release(scope: TokenScope): Unit = bridge.release(scope)

    /**
     * Ends any backoff, though not a backend's `Retry-After`. The broker does so itself when the network is back or
     * the app comes to the foreground.
     */
    public fun retryNow(): Unit = bridge.retryNow()

    /** Every scope in memory, the most recently used first. */
    public fun status(): List<ScopeStatus> = bridge.status()

    /** Counts of calls and requests since the broker was built. */
    public fun stats(): BrokerStats = bridge.stats()

    /**
     * Text for a bug report: each scope's state, and the last things that the broker did, with their reasons. It
     * holds no token, header, URL, reply or account.
     */
    public fun report(): String = bridge.report()

    /**
     * Stops the broker, stops following the login and releases the app's callbacks. Stored tokens stay, unless a
     * sign-out's erase is owed.
     */
    override fun close(): Unit = bridge.close()

    /**
     * Sets up a [FleetTokenBroker].
     *
     * The native library loads in the background, so a mistake in these settings is not thrown by [build]. It is
     * thrown as [FleetTokenException.Invalid] by every token call, and reported as an event.
     */
    public class Builder internal constructor(settings: Settings) {
        @get:JvmSynthetic
        @set:JvmSynthetic
        internal var settings: Settings = settings

        init {
            NativeLibrary.startLoading()
        }

        /**
         * Fetches from [url]. `{role}`, `{id}` and `{task_id}` in it are percent-encoded; one that has no value
         * goes, with the slash before it. The reply may have any shape.
         */
        public constructor(context: Context, url: String) : this(Settings(AndroidPlatform(context), url))

        /** Fetches with [source]. [name] stands for the backend: tokens stored under another are not served. */
        public constructor(context: Context, name: String, source: TokenSource) :
            this(Settings(AndroidPlatform(context), name, source))

        /**
         * Has the broker ask [userId] who is logged in: at each call, prefetch, request and hint, on any thread. So it
         * must be quick, and must not call the broker. A call that is served from memory runs it on the caller's
         * thread, and [build] does not.
         *
         * Null or an empty string is nobody. A change from one user to another, or to nobody, erases the first one's
         * tokens. While it throws or blocks, the account is unknown: calls fail with
         * [FleetTokenException.Unavailable], and nothing is erased.
         */
        public fun account(userId: Callable<String?>): Builder = change { copy(account = AccountFunction(userId)) }

        /**
         * Has [account] read again at each value of [changes], so that a logout erases the tokens promptly. The values
         * themselves are not used, so without [account] this is [FleetTokenException.Invalid].
         *
         * The flow is collected on a background thread. If it throws, the broker logs a warning and goes on without it.
         */
        public fun follow(changes: Flow<*>): Builder = change { copy(loginChanges = changes) }

        /** Asks [provider] for request headers at each fetch. A second call replaces the first provider. */
        public fun headers(provider: HeaderProvider): Builder = change { copy(headers = provider) }

        /** Sends a POST with the JSON body `{"role", "id", "task_id"}` instead of a GET. */
        public fun post(): Builder = change { copy(post = true) }

        /**
         * Sends a POST with this body, of 16 KiB at most: JSON such as `{"data": {"vehicleId": "{id}"}}`, or a form
         * such as `vehicle={id}`.
         *
         * In JSON a placeholder counts only as a whole value: a string if it is in quotes, and otherwise a number. A
         * member or a field whose placeholder has no value is left out.
         */
        public fun body(template: String): Builder = change { copy(body = template) }

        /**
         * Adds to 401 the statuses that mean a stale session, such as 403, 302, or 200 for GraphQL.
         *
         * A reply with one of them and no token makes the broker ask for a renewal, as [HeaderProvider] describes.
         */
        public fun renewOn(vararg statuses: Int): Builder = change { copy(renewOn = renewOn + statuses.toList()) }

        /**
         * Fetches through the app's [client], with its interceptors, pins, client certificate, cookies and proxy.
         *
         * Its cache, its redirects and its read and call timeouts are not used. The app supplies OkHttp 4 or later.
         */
        public fun client(client: OkHttpClient): Builder =
            change { copy(client = Client.Own { OkHttpExchange(client, it) }) }

        /** Fetches through `HttpURLConnection`, as the lean build does unless it is given a [client]. */
        public fun platformClient(): Builder = change { copy(client = Client.Platform()) }

        /** Allows plain HTTP to one more host than loopback, such as an emulator's `10.0.2.2`, in the adapters too. */
        public fun allowCleartext(host: String): Builder = change { copy(cleartextHosts = cleartextHosts + host) }

        /** Goes through this `http://HOST:PORT` proxy instead of the system's. */
        public fun proxy(url: String): Builder = change { copy(proxy = url) }

        /**
         * Judges the backend's certificates with this instead of the app's network security config.
         *
         * An `X509ExtendedTrustManager` of the app's own must be shown the connection, so it implies [platformClient].
         */
        public fun trustManager(manager: X509TrustManager): Builder = change { copy(trustManager = manager) }

        /** Serves [role] only tokens that these service accounts issued. A fleet reader must have such a list. */
        public fun issuers(role: TokenRole, vararg accounts: String): Builder =
            change { copy(issuers = issuers + (role to accounts.toList())) }

        /** The `aud` that tokens must have, if not `https://fleetengine.googleapis.com/`. */
        public fun audience(audience: String): Builder = change { copy(audience = audience) }

        /** Lets an older backend put `*` in a secondary claim, such as `tripid` in a driver's token. */
        public fun allowWildcard(claim: String): Builder = change { copy(wildcardClaims = wildcardClaims + claim) }

        /**
         * The longest that a caller waits, the app's callbacks included. The default is 10 s.
         *
         * Its request lives on, for 60 s or this if it is longer, and a late reply is kept for the next caller.
         */
        public fun timeout(timeout: Duration): Builder = change { copy(timeout = timeout) }

        /** Names the encrypted file. An app with several brokers gives each its own. */
        public fun storeName(name: String): Builder = change { copy(storage = Storage.Secure(name)) }

        /** Keeps tokens in [store] instead of the encrypted file. */
        public fun store(store: TokenStore): Builder = change { copy(storage = Storage.Own(store)) }

        /** Stores nothing. */
        public fun memoryOnly(): Builder = change { copy(storage = Storage.Memory) }

        /** Gets every event from the start. A second call replaces the first listener; [events] can have many. */
        public fun listener(listener: BrokerEvent.Listener): Builder = change { copy(listener = listener) }

        /**
         * Whether to write to logcat, with the tag `FleetToken`, as the broker does by default. Failures are
         * warnings. The rest of [report]'s lines appear after `adb shell setprop log.tag.FleetToken DEBUG`.
         */
        public fun logging(enabled: Boolean): Builder = change { copy(logging = enabled) }

        /** Makes the broker, with no I/O on this thread. */
        public fun build(): FleetTokenBroker = FleetTokenBroker(CoreBridge(settings))

        private inline fun change(edit: Settings.() -> Settings): Builder = apply { settings = settings.edit() }
    }
}
