package dev.fleettoken.tests

import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenReply
import dev.fleettoken.TokenScope
import dev.fleettoken.TokenSource
import dev.fleettoken.testing.Fakes
import dev.fleettoken.testing.ScriptedTokenSource
import dev.fleettoken.testing.TestClock
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import org.junit.After
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Assert.assertSame
import org.junit.Assert.assertTrue
import org.junit.Test
import java.time.Duration
import java.util.concurrent.LinkedBlockingQueue
import java.util.concurrent.atomic.AtomicBoolean

/** Only the app says that a login has ended, and a sign-in starts afresh. */
class LoginEndedTest {
    private val clock: TestClock = TestClock()
    private val van: TokenScope = TokenScope.driver("van")
    private val source: ScriptedTokenSource = ScriptedTokenSource(clock)
    private val broker: FleetTokenBroker = brokerOn(source)

    @After
    fun close(): Unit = broker.close()

    private fun brokerOn(source: TokenSource): FleetTokenBroker =
        clock.builder(source).account { "alice" }.timeout(EMULATED_TIMEOUT).build()

    private fun reply(status: Int): TokenReply = TokenReply(status, emptyMap(), ByteArray(0))

    private fun revoke(): Unit = source.enqueueFailure(FleetTokenException.Unauthorized("log in"))

    private fun answer(vararg statuses: Int): Unit = statuses.forEach { source.enqueueReply(reply(it)) }

    @Test
    fun theStateIsRightAsSoonAsAFailedCallOrASignInReturns() {
        val state = broker.loginEnded
        repeat(20) { round ->
            val trip = TokenScope.consumer("trip-$round")
            revoke()
            val error = assertFails<FleetTokenException.Unauthorized>("log in") {
                if (round % 2 == 0) broker.tokenBlocking(trip) else runBlocking { broker.token(trip) }
            }
            assertEquals(Triple(true, null, true), Triple(error.loginEnded, error.httpStatus, state.value))
            broker.release(trip)
            broker.signIn("alice")
            assertFalse(state.value)
        }
        assertSame(state, broker.loginEnded)
    }

    @Test
    fun aScreenThatOpensAnHourLaterSeesItAndANewTokenClearsIt() {
        revoke()
        assertFails<FleetTokenException.Unauthorized>("log in") { broker.tokenBlocking(van) }
        clock.advance(Duration.ofHours(1))
        val state = broker.loginEnded
        assertTrue(state.value)
        broker.tokenBlocking(van)
        assertFalse(state.value)
    }

    @Test
    fun aCollectorHearsOfARefreshThatNobodyWaitedForAndNotOnANativeThread() {
        val heard = LinkedBlockingQueue<Pair<Boolean, String>>()
        repeat(2) { broker.tokenBlocking(van) }
        val screen = CoroutineScope(Dispatchers.Unconfined).launch {
            broker.loginEnded.collect { heard += it to Thread.currentThread().name }
        }
        assertFalse(heard.next().first)
        revoke()
        clock.advance(Duration.ofMinutes(50))
        val (hasEnded, thread) = heard.next()
        assertTrue(thread, hasEnded && thread.startsWith("fleet-token-kt"))
        screen.cancel()
    }

    @Test
    fun aUserWithNoRefreshTokenWhoLogsInAgainGetsATokenAtOnceAfterASignInAndWithinAMinuteWithout() {
        val isStale = AtomicBoolean()
        val cannotRenew = TokenSource {
            if (it.renew) throw FleetTokenException.Unauthorized("log in")
            if (isStale.get()) reply(401) else TokenReply.token(clock.token(it.scope))
        }
        listOf<FleetTokenBroker.() -> Unit>({ signIn("alice") }, { clock.advance(Duration.ofMinutes(1)) }).forEach {
            brokerOn(cannotRenew).use { broker ->
                isStale.set(true)
                assertFails<FleetTokenException.Unauthorized>("log in") { broker.tokenBlocking(van) }
                assertTrue(broker.loginEnded.value)
                isStale.set(false)
                broker.it()
                broker.tokenBlocking(van)
                assertFalse(broker.loginEnded.value)
            }
        }
    }

    @Test
    fun aRenewalThatTakesTwelveSecondsToSayThatTheLoginHasEndedIsHeard() {
        val (isRenewing, mayAnswer) = List(2) { CompletableDeferred<Unit>() }
        val slowToRenew = TokenSource {
            if (!it.renew) return@TokenSource reply(401)
            isRenewing.complete(Unit)
            mayAnswer.await()
            throw FleetTokenException.Unauthorized("log in")
        }
        clock.builder(slowToRenew).account { "alice" }.build().use { broker ->
            broker.tokenAsync(van)
            eventually { isRenewing.isCompleted }
            repeat(12) { clock.advance(Duration.ofSeconds(1)) }
            assertFalse(broker.loginEnded.value)
            mayAnswer.complete(Unit)
            eventually { broker.loginEnded.value }
        }
    }

    @Test
    fun aSignInAfterMinutesOf401sGetsATokenAtOnce() {
        val isRefused = AtomicBoolean(true)
        brokerOn { if (isRefused.get()) reply(401) else TokenReply.token(clock.token(it.scope)) }.use { broker ->
            repeat(5) {
                clock.advance(Duration.ofMinutes(1))
                assertFails<FleetTokenException.Unauthorized>("401") { broker.tokenBlocking(van) }
            }
            isRefused.set(false)
            broker.signIn("alice")
            assertTrue(broker.tokenBlocking(van).expiresIn > Duration.ofMinutes(50))
        }
    }

    @Test
    fun a401ThatIsOnItsWayDuringASignInFailsNoCall() {
        val (isRenewed, mayAnswer) = List(2) { CompletableDeferred<Unit>() }
        val lateRefusal = TokenSource {
            if (mayAnswer.isCompleted) return@TokenSource TokenReply.token(clock.token(it.scope))
            if (it.renew && isRenewed.complete(Unit)) mayAnswer.await()
            reply(401)
        }
        brokerOn(lateRefusal).use { broker ->
            broker.prefetch(van)
            eventually { isRenewed.isCompleted }
            broker.signIn("alice")
            val call = broker.tokenAsync(van)
            mayAnswer.complete(Unit)
            assertTrue(call.outcome().expiresIn > Duration.ofMinutes(50))
        }
    }

    @Test
    fun noAnswerOfTheBackendsEndsALogin() {
        fun outcome(trip: String): List<Any?> =
            assertFails<FleetTokenException.Unauthorized>("HTTP") { broker.tokenBlocking(TokenScope.consumer(trip)) }
                .run { listOf(httpStatus, loginEnded, broker.loginEnded.value) }

        answer(403)
        assertEquals(listOf(403, false, false), outcome("over"))
        source.enqueueFailure(Fakes.forbidden())
        assertEquals(listOf(403, false, false), outcome("faked"))
        answer(401, 401)
        assertEquals(listOf(401, false, false), outcome("stale"))
    }
}
