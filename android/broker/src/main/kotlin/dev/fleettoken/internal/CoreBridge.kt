package dev.fleettoken.internal

import dev.fleettoken.BrokerEvent
import dev.fleettoken.BrokerStats
import dev.fleettoken.FleetToken
import dev.fleettoken.FleetTokenException
import dev.fleettoken.ScopeStatus
import dev.fleettoken.TokenScope
import dev.fleettoken.internal.core.CoreBroker
import dev.fleettoken.internal.core.CoreCompletion
import dev.fleettoken.internal.core.CoreToken
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.Deferred
import kotlinx.coroutines.Job
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withContext
import java.io.Closeable
import java.time.Duration
import java.util.concurrent.CompletableFuture
import java.util.concurrent.atomic.AtomicLong

/** Carries the public broker's calls to the Rust core, so that no generated type is in a public signature. */
internal class CoreBridge(settings: Settings) {
    private val core = DeferredCore()
    private val strings = TokenStringCache()
    val loginEnded = LoginEnded(core)
    val events = Events(settings.listener, settings.logging, core, loginEnded)

    /** The calls that a core which could not start has not counted. */
    private val callsWithNoCore = AtomicLong()

    @Volatile private var function: AccountFunction? = settings.account

    @Volatile private var hints: Closeable? = null

    @Volatile private var following: Job? = null

    /** Whom the calls so far will have signed in, for as long as they are queued for a core that is starting. */
    @Volatile private var queuedAccount: String? = null

    init {
        Background.executor.execute { start(settings) }
    }

    private fun start(settings: Settings) {
        val result = runCatching {
            val config = settings.toCore(events)
            preloadClassesFor(config)
            NativeLibrary.claim()
            CoreBroker(config.copy(clock = settings.clock?.value))
        }
        result.onSuccess {
            hints = settings.platform?.watch(it::retryNow)
            following = settings.loginChanges?.let(it::readAccountAt)
        }
        val error = result.exceptionOrNull()?.let(::translate)
        if (error != null && settings.logging) logcat(true, "could not start: ${error.kind}: ${error.message}")
        core.complete(if (error == null) result else Result.failure(error))
        if (error != null) {
            events.failToStart(BrokerEvent(BrokerEvent.Kind.FAILED, null, error.message, Duration.ZERO, error))
        }
    }

    fun cached(scope: TokenScope): FleetToken? =
        translating { core.getOrNull()?.let { strings.token(it, scope, function) } }

    suspend fun token(scope: TokenScope): FleetToken = translating {
        var caller = caller()
        var token: CoreToken
        do {
            // The core wakes a caller on its own threads, where an unconfined coroutine must not run the app's code.
            val call = withContext(Background.dispatcher) {
                // Calls that wait for the start this way hold no thread.
                core.async {}.join()
                answering { awaitToken(scope.toCore(), caller) }
            }
            caller = call.account
            // Getting back to the caller's thread takes time, in which the user may have changed or the token gone.
            token = core.awaitStart().getOrThrow().held(scope.toCore(), call, function?.readBriefly())
        } while (token.isEmpty())
        token.toPublic()
    }

    /** The core is waited for on another thread, so that an interrupt need not reach into Rust. */
    fun tokenBlocking(scope: TokenScope): FleetToken = translating {
        var caller = caller()
        var token: CoreToken
        do {
            val call = interruptibly { offThread { answering { awaitTokenBlocking(scope.toCore(), caller) } } }
            caller = call.account
            token = core.awaitStart().getOrThrow().held(scope.toCore(), call, null)
        } while (token.isEmpty())
        token.toPublic()
    }

    fun tokenAsync(scope: TokenScope): CompletableFuture<FleetToken> {
        val future = CompletableFuture<FleetToken>()
        // It starts on this thread, so that the call belongs to the account that is signed in now.
        val job = Background.scope.launch(start = CoroutineStart.UNDISPATCHED) {
            runCatching { cached(scope) ?: token(scope) }.fold(future::complete, future::completeExceptionally)
        }
        future.whenComplete { _, _ -> if (future.isCancelled) job.cancel() }
        return future
    }

    fun account(): String? {
        val function = function ?: return signedInByHand()
        return function.read()?.ifEmpty { null }
    }

    fun signIn(account: String) {
        // The core may not have started yet to say so itself, and a sign-in must not be lost in silence.
        if (account.isEmpty() || account != account.wellFormed()) {
            throw FleetTokenException.Invalid("the account is empty or is not valid Unicode")
        }
        if (core.started == null) queuedAccount = account
        post { signIn(account) }
        loginEnded.refresh()
    }

    suspend fun signOut() {
        val erasure = beginSignOut()
        withContext(Background.dispatcher) { finish(erasure) }
    }

    fun signOutBlocking() {
        val erasure = beginSignOut()
        interruptibly { runBlocking { finish(erasure) } }
    }

    fun signOutNow() {
        queuedAccount = null
        post { signOutAndForget().close() }
    }

    fun prefetch(scope: TokenScope): Unit = post { prefetch(scope.toCore()) }

    fun invalidateToken(token: String): Unit = post { invalidateToken(token) }

    fun invalidateScope(scope: TokenScope): Unit = post { invalidateScope(scope.toCore()) }

    fun release(scope: TokenScope): Unit = post {
        release(scope.toCore())
        strings.clear()
    }

    fun retryNow(): Unit = post { retryNow() }

    /** For an error that arose with no fetch. The core makes one event of it, however often it is reported. */
    fun reportFailure(error: FleetTokenException): Unit = post { reportFailure(error.toCore()) }

    fun status(): List<ScopeStatus> = translating { core.getOrNull()?.status().orEmpty().map { it.toPublic() } }

    fun stats(): BrokerStats = translating {
        core.getOrNull()?.stats()?.toPublic() ?: callsWithNoCore.get().let { BrokerStats(it, 0, it, 0, 0) }
    }

    fun allowsCleartext(host: String): Boolean = translating { core.getOrNull()?.allowsCleartext(host) == true }

    fun report(): String {
        val started = core.started ?: return "fleet-token-broker is still starting\n"
        return started.mapCatching { it.report() }
            .getOrElse { "fleet-token-broker could not start: ${translate(it).message}\n" }
    }

    fun close() {
        events.close()
        queuedAccount = null
        post {
            shutDown().close()
            strings.clear()
            function = null
            following?.cancel()
            following = null
            hints?.let { Background.executor.execute(it::close) }
            hints = null
        }
    }

    /** Whose call this is: a user's name, or an empty string for nobody. Null leaves it to the core to find out. */
    private fun caller(): String? {
        val function = function ?: return signedInByHand().orEmpty()
        return function.readBriefly()
    }

    private fun signedInByHand(): String? {
        val started = core.started ?: return queuedAccount
        return translating { started.getOrNull()?.account() }
    }

    /** Waits for the core's answer, on a background thread. By its end `loginEnded` agrees with that answer. */
    private inline fun <T> answering(call: CoreBroker.() -> T): T = try {
        core.awaitStart().onFailure { callsWithNoCore.incrementAndGet() }.getOrThrow().call()
    } finally {
        loginEnded.refresh()
    }

    private fun beginSignOut(): Deferred<Result<CoreCompletion>> {
        queuedAccount = null
        return core.async { it.signOutAndForget() }
    }

    private fun CoreBroker.signOutAndForget(): CoreCompletion = signOut().also { strings.clear() }

    /** Makes a call that has no result, as soon as the core has started. */
    private fun post(call: CoreBroker.() -> Unit): Unit = core.whenStarted { it.mapCatching(call) }

    private suspend fun finish(erasure: Deferred<Result<CoreCompletion>>): Unit =
        translating { erasure.await().getOrThrow().use { it.outcome() } }

    private inline fun <T> interruptibly(call: () -> T): T = try {
        call()
    } catch (_: InterruptedException) {
        Thread.currentThread().interrupt()
        throw FleetTokenException.Unavailable("the calling thread was interrupted")
    }
}
