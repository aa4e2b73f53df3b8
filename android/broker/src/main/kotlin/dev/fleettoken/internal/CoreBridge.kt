package dev.fleettoken.internal

import dev.fleettoken.BrokerEvent
import dev.fleettoken.FleetToken
import dev.fleettoken.FleetTokenException
import dev.fleettoken.ScopeStatus
import dev.fleettoken.TokenScope
import dev.fleettoken.internal.core.CoreBroker
import dev.fleettoken.internal.core.CoreCompletion
import dev.fleettoken.internal.core.CoreToken
import dev.fleettoken.internal.core.FfiConverterTypeCoreConfig
import kotlinx.coroutines.Deferred
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.withContext
import java.io.Closeable
import java.time.Duration
import java.util.concurrent.ArrayBlockingQueue

/** Carries the public broker's calls to the Rust core, so that no generated type is in a public signature. */
internal class CoreBridge(settings: Settings) {
    val events = Events(settings.listener)
    private val core = DeferredCore()
    private val strings = TokenStringCache()

    @Volatile private var hints: Closeable? = null

    init {
        Background.executor.execute { start(settings) }
    }

    private fun start(settings: Settings) {
        val result = runCatching {
            val config = settings.toCore(events)
            // This only loads the classes that will write the settings, while the library loads on another thread.
            runCatching { FfiConverterTypeCoreConfig.allocationSize(config) }
            NativeLibrary.claim()
            CoreBroker(config.copy(clock = settings.clock?.value))
        }
        result.onSuccess { hints = settings.platform?.watch(it::retryNow) }
        val error = result.exceptionOrNull()?.let(::translate)
        core.complete(if (error == null) result else Result.failure(error))
        if (error != null) {
            events.failToStart(BrokerEvent(BrokerEvent.Kind.FAILED, null, error.message, Duration.ZERO, error))
        }
    }

    fun cached(scope: TokenScope): FleetToken? = translating { core.getOrNull()?.let { strings.token(it, scope) } }

    suspend fun token(scope: TokenScope): FleetToken {
        while (true) {
            // The core wakes a caller on its own threads, where an unconfined coroutine must not run the app's code.
            withContext(Background.dispatcher) { awaitToken(scope) }
            // The way back to the caller's thread may have been long, with a sign-out on it.
            val held = translating { core.getOrNull()?.held(scope.toCore()) }
            if (!held.isNullOrEmpty()) return held.toPublic()
        }
    }

    /** The core is waited for on another thread, where no interrupt has to reach it. */
    fun tokenBlocking(scope: TokenScope): FleetToken = interruptibly {
        val answer = ArrayBlockingQueue<Result<CoreToken>>(1)
        core.whenStarted { started ->
            Background.executor.execute { answer.add(started.mapCatching { it.tokenBlocking(scope.toCore()) }) }
        }
        answer.take().getOrElse { throw translate(it) }.toPublic()
    }

    fun signIn(account: String) {
        // The core may not be up yet to say so itself, and a sign-in must not be lost in silence.
        if (account.isEmpty() || account != account.wellFormed()) {
            throw FleetTokenException.Invalid("the account is empty or is not valid Unicode")
        }
        post { signIn(account) }
    }

    suspend fun signOut() {
        val erasure = core.async(::beginSignOut)
        withContext(Background.dispatcher) { finish(erasure) }
    }

    fun signOutBlocking() {
        val erasure = core.async(::beginSignOut)
        interruptibly { runBlocking { finish(erasure) } }
    }

    fun signOutNow(): Unit = post { beginSignOut(this).close() }

    fun prefetch(scope: TokenScope): Unit = post { prefetch(scope.toCore()) }

    fun invalidateToken(token: String): Unit = post { invalidateToken(token) }

    fun invalidateScope(scope: TokenScope): Unit = post { invalidateScope(scope.toCore()) }

    fun retryNow(): Unit = post { retryNow() }

    fun status(): List<ScopeStatus> = translating { core.getOrNull()?.status().orEmpty().map { it.toPublic() } }

    fun close() {
        events.close()
        post {
            shutDown()
            strings.clear()
            hints?.let { Background.executor.execute(it::close) }
            hints = null
        }
    }

    private fun beginSignOut(broker: CoreBroker): CoreCompletion = broker.signOut().also { strings.clear() }

    private fun post(call: CoreBroker.() -> Unit): Unit = core.whenStarted { it.mapCatching(call) }

    private suspend fun awaitToken(scope: TokenScope): Unit =
        translating { core.async { it }.await().getOrThrow().awaitToken(scope.toCore()) }

    private suspend fun finish(erasure: Deferred<Result<CoreCompletion>>): Unit =
        translating { erasure.await().getOrThrow().use { it.outcome() } }

    private inline fun <T> interruptibly(call: () -> T): T = try {
        call()
    } catch (_: InterruptedException) {
        Thread.currentThread().interrupt()
        throw FleetTokenException.Unavailable("the calling thread was interrupted")
    }
}
