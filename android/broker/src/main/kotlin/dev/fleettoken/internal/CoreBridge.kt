package dev.fleettoken.internal

import dev.fleettoken.BrokerEvent
import dev.fleettoken.FleetToken
import dev.fleettoken.FleetTokenException
import dev.fleettoken.ScopeStatus
import dev.fleettoken.TokenScope
import dev.fleettoken.internal.core.CoreBroker
import dev.fleettoken.internal.core.CoreCompletion
import dev.fleettoken.internal.core.CoreConfig
import dev.fleettoken.internal.core.CoreException
import dev.fleettoken.internal.core.CoreToken
import dev.fleettoken.internal.core.FfiConverterOptionalByteArray
import dev.fleettoken.internal.core.FfiConverterTypeCoreConfig
import dev.fleettoken.internal.core.FfiConverterTypeCoreScope
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.Deferred
import kotlinx.coroutines.Job
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withContext
import java.io.Closeable
import java.time.Duration
import java.util.concurrent.ArrayBlockingQueue
import java.util.concurrent.CompletableFuture

/** Carries the public broker's calls to the Rust core, so that no generated type is in a public signature. */
internal class CoreBridge(settings: Settings) {
    val events = Events(settings.listener)
    private val core = DeferredCore()
    private val strings = TokenStringCache()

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
            loadClassesFor(config)
            NativeLibrary.claim()
            CoreBroker(config.copy(clock = settings.clock?.value))
        }
        result.onSuccess {
            hints = settings.platform?.watch(it::retryNow)
            following = settings.login?.jobFor(it)
        }
        val error = result.exceptionOrNull()?.let(::translate)
        if (error != null && settings.logging) logcat(true, "could not start: ${error.kind}: ${error.message}")
        core.complete(if (error == null) result else Result.failure(error))
        following?.start()
        if (error != null) {
            events.failToStart(BrokerEvent(BrokerEvent.Kind.FAILED, null, error.message, Duration.ZERO, error))
        }
    }

    /** Loads classes that a first call needs, while the library loads on another thread. None of this reaches JNA. */
    private fun loadClassesFor(config: CoreConfig) = runCatching {
        FfiConverterTypeCoreConfig.allocationSize(config)
        FfiConverterTypeCoreScope.allocationSize(TokenScope.driver("any").toCore())
        arrayOf(CoreBroker, CoreException, FfiConverterOptionalByteArray)
    }

    fun cached(scope: TokenScope): FleetToken? = translating { core.getOrNull()?.let { strings.token(it, scope) } }

    suspend fun token(scope: TokenScope): FleetToken = translating {
        val call = core.async { Call(it, scope) }
        var token: CoreToken
        do {
            // The core wakes a caller on its own threads, where an unconfined coroutine must not run the app's code.
            val answered = withContext(Background.dispatcher) { call.await().getOrThrow().also { it.awaitToken() } }
            // Getting back to the caller's thread takes time, in which the user may have signed out.
            token = answered.heldToken()
        } while (token.isEmpty())
        token.toPublic()
    }

    /** The core is waited for on another thread, so that an interrupt need not reach into Rust. */
    fun tokenBlocking(scope: TokenScope): FleetToken = interruptibly {
        val answer = ArrayBlockingQueue<Result<CoreToken>>(1)
        core.whenStarted { started ->
            val call = started.mapCatching { Call(it, scope) }
            Background.executor.execute { answer.add(call.mapCatching { it.tokenBlocking() }) }
        }
        answer.take().getOrElse { throw translate(it) }.toPublic()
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
        val started = core.started ?: return queuedAccount
        return translating { started.getOrNull()?.account() }
    }

    fun signIn(account: String) {
        // The core may not have started yet to say so itself, and a sign-in must not be lost in silence.
        if (account.isEmpty() || account != account.wellFormed()) {
            throw FleetTokenException.Invalid("the account is empty or is not valid Unicode")
        }
        if (core.started == null) queuedAccount = account
        post { signIn(account) }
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

    fun retryNow(): Unit = post { retryNow() }

    /** For an error that arose with no fetch. The core makes one event of it, however often it is reported. */
    fun reportFailure(error: FleetTokenException): Unit = post { reportFailure(error.toCore()) }

    fun status(): List<ScopeStatus> = translating { core.getOrNull()?.status().orEmpty().map { it.toPublic() } }

    fun report(): String {
        val started = core.started ?: return "fleet-token-broker is still starting\n"
        return started.mapCatching { it.report() }
            .getOrElse { "fleet-token-broker could not start: ${translate(it).message}\n" }
    }

    fun close() {
        events.close()
        queuedAccount = null
        post {
            shutDown()
            strings.clear()
            following?.cancel()
            following = null
            hints?.let { Background.executor.execute(it::close) }
            hints = null
        }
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

/** One call for a token. It belongs to the account that is signed in when it is made, and fails if that one goes. */
private class Call(private val core: CoreBroker, scope: TokenScope) {
    private val scope = scope.toCore()
    private val generation = core.accountGeneration()

    suspend fun awaitToken(): Unit = core.awaitToken(scope, generation)

    /** Empty if the token that [awaitToken] waited for has been dropped since. */
    fun heldToken(): CoreToken = core.held(scope, generation)

    fun tokenBlocking(): CoreToken = core.tokenBlocking(scope, generation)
}
