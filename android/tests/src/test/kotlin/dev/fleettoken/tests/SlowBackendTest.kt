package dev.fleettoken.tests

import dev.fleettoken.BrokerEvent
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenReply
import dev.fleettoken.TokenScope
import dev.fleettoken.TokenSource
import dev.fleettoken.TokenStore
import dev.fleettoken.testing.ScriptedTokenSource
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.asCoroutineDispatcher
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import kotlinx.coroutines.runBlocking
import org.junit.Assert.assertEquals
import org.junit.Assert.assertNotEquals
import org.junit.Assert.assertTrue
import org.junit.Test
import java.io.IOException
import java.time.Duration
import java.util.concurrent.Executor
import java.util.concurrent.LinkedBlockingQueue
import java.util.concurrent.atomic.AtomicInteger
import java.util.concurrent.atomic.AtomicReference

/** Slow backends, sleep, shared renewals and late callers. */
class SlowBackendTest : AndroidTest() {
    private val asked = CompletableDeferred<Unit>()
    private val release = CompletableDeferred<Unit>()

    /** Only its first request is ever answered, once the test releases it. */
    private val slow = TokenSource { request ->
        if (!asked.complete(Unit)) CompletableDeferred<Unit>().await()
        release.await()
        TokenReply.token(clock.token(request.scope))
    }

    @Test
    fun aSlowBackendTimesOutItsFirstCallerAndServesTheNext() = runBlocking {
        val broker = broker(slow)
        val first = async { runCatching { broker.token(van) } }
        asked.await()
        clock.advance(Duration.ofSeconds(12))
        val outcome = first.await()
        assertFails<FleetTokenException.Unavailable>("timed out") { outcome.getOrThrow() }
        release.complete(Unit)
        assertTrue(broker.token(van).expiresIn > Duration.ofMinutes(58))
    }

    @Test
    fun sleepTimesNoCallOut() = runBlocking {
        val broker = broker(slow)
        val call = async { broker.token(van) }
        asked.await()
        clock.sleep(Duration.ofMinutes(5))
        release.complete(Unit)
        assertTrue(call.await().expiresIn <= Duration.ofMinutes(55))
    }

    @Test
    fun scopesShareOneRenewalThatOutlivesATransientFault() = runBlocking {
        val renewals = AtomicInteger()
        val broker = broker({ request ->
            if (request.renew && renewals.incrementAndGet() == 1) throw IOException()
            val stale = TokenReply(401, emptyMap(), ByteArray(0))
            if (renewals.get() < 2) stale else TokenReply.token(clock.token(request.scope))
        })
        List(4) { async { broker.token(TokenScope.consumer("trip-$it")) } }.awaitAll()
        assertEquals(2, renewals.get())
    }

    @Test
    fun signOutNowTakesEffectAtOnceAndNeverThrows() {
        val locked = object : TokenStore {
            override fun load() = null

            override fun save(record: ByteArray) = Unit

            override fun erase() = throw IOException()
        }
        val broker = broker(ScriptedTokenSource(clock)) { store(locked) }
        val alices = broker.tokenBlocking(van).value
        broker.signOutNow()
        assertFails<FleetTokenException.SignedOut>("signIn") { broker.tokenBlocking(van) }
        nextEvent(BrokerEvent.Kind.STORE_FAULT)
        broker.signIn("bob")
        assertNotEquals(alices, broker.tokenBlocking(van).value)
        broker.close()
        broker.signOutNow()
        broker("not a URL").signOutNow()
    }

    @Test
    fun aCallerWhoseThreadWasBusySigningOutGetsNoToken() = assertSignedOutAfter(broker(slow)) { signOutNow() }

    @Test
    fun aCallerWhoseThreadWasBusyChangingTheUserDoesNotGetTheNextUsersToken() {
        val source = TokenSource { release.await().run { TokenReply.token(clock.token(it.scope)) } }
        assertSignedOutAfter(broker(source)) {
            signIn("bob")
            tokenBlocking(van)
        }
    }

    @Test
    fun aCallerWhoseThreadWasBusyLoggingOutOfTheAppsOwnSessionGetsNoToken() {
        val user = AtomicReference<String?>("alice")
        assertSignedOutAfter(broker(slow) { account(user::get) }) { user.set(null) }
    }

    /** Runs [change] on a caller's thread, between the core's answer and the caller's resumption. */
    private fun assertSignedOutAfter(broker: FleetTokenBroker, change: FleetTokenBroker.() -> Unit) {
        val mainQueue = LinkedBlockingQueue<Runnable>()
        val main = CoroutineScope(Executor(mainQueue::put).asCoroutineDispatcher())
        val call = main.async(start = CoroutineStart.UNDISPATCHED) { broker.token(van) }
        release.complete(Unit)
        val resumption = mainQueue.next()
        broker.change()
        resumption.run()
        while (!call.isCompleted) mainQueue.next().run()
        assertFails<FleetTokenException.SignedOut>("") { runBlocking { call.await() } }
    }
}
