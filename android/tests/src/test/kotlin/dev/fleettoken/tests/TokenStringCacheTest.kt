package dev.fleettoken.tests

import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenScope
import dev.fleettoken.testing.ScriptedTokenSource
import dev.fleettoken.testing.TestClock
import org.junit.Assert.assertEquals
import org.junit.Assert.assertNotEquals
import org.junit.Assert.assertSame
import org.junit.Assert.assertTrue
import org.junit.Test
import java.time.Duration
import java.util.concurrent.Callable
import java.util.concurrent.CountDownLatch
import java.util.concurrent.Executors
import java.util.concurrent.atomic.AtomicBoolean

/** Kotlin keeps a token's text between calls. Whatever ends the token must end that copy at once. */
class TokenStringCacheTest {
    private val clock = TestClock()
    private val van = TokenScope.driver("van")

    private val endings = mapOf<String, FleetTokenBroker.(String) -> Unit>(
        "a sign-out" to { signOutNow() },
        "another account" to { signIn("bob") },
        "an invalidated token" to { invalidateToken(it) },
        "an invalidated scope" to { invalidateScope(van) },
        "a release" to { release(van) },
        "a close" to { close() },
        "the clock" to { clock.advance(Duration.ofHours(1)) },
        "a sleep" to { clock.sleep(Duration.ofHours(1)) },
    )

    private fun broker() = clock.builder(ScriptedTokenSource(clock)).build().apply { signIn("alice") }

    private fun FleetTokenBroker.tokenOrNull() = try {
        tokenBlocking(van).value
    } catch (_: FleetTokenException) {
        null
    }

    /** The same object twice shows that it is the kept text. */
    private fun FleetTokenBroker.keptToken() = List(4) { tokenBlocking(van).value }.run {
        last().also { assertSame(it, this[2]) }
    }

    @Test
    fun eachEndingTakesEffectAtOnce() = endings.forEach { (name, end) ->
        broker().use { broker ->
            val token = broker.keptToken()
            broker.end(token)
            assertNotEquals(name, token, broker.tokenOrNull())
        }
    }

    @Test
    fun noCallThatBeginsAfterAnEndingGetsTheTokenEvenInARace() {
        val pool = Executors.newFixedThreadPool(3)
        for ((name, end) in List(10) { endings.entries }.flatten()) {
            broker().use { broker ->
                val (token, hasEnded, racing) = Triple(broker.keptToken(), AtomicBoolean(), CountDownLatch(3))
                val caller = Callable {
                    racing.countDown()
                    while (!hasEnded.get()) broker.tokenOrNull()
                    List(3) { broker.tokenOrNull() }
                }
                val callers = List(3) { pool.submit(caller) }
                racing.await()
                broker.end(token)
                hasEnded.set(true)
                assertTrue(name, callers.none { token in it.get() })
            }
        }
        pool.shutdown()
    }

    @Test
    fun aKeptTokenAgesAndGivesWayToItsRefresh() = broker().use { broker ->
        val token = broker.keptToken()
        clock.advance(Duration.ofMinutes(30))
        assertEquals(29, broker.tokenBlocking(van).expiresIn.toMinutes())
        clock.advance(Duration.ofMinutes(16))
        eventually { broker.tokenBlocking(van).value != token }
    }

    @Test
    fun aCallForAKeptTokenCountsAsAUseOfItsScope() = broker().use { broker ->
        broker.keptToken()
        broker.tokenBlocking(TokenScope.consumer("trip"))
        broker.tokenBlocking(van)
        assertEquals(van, broker.status().first().scope)
    }
}
