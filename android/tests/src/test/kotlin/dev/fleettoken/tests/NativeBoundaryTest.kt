package dev.fleettoken.tests

import dev.fleettoken.BrokerEvent
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenReply
import dev.fleettoken.TokenScope
import dev.fleettoken.TokenSource
import dev.fleettoken.testing.ScriptedTokenSource
import dev.fleettoken.testing.TestClock
import kotlinx.coroutines.CompletableDeferred
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.awaitCancellation
import kotlinx.coroutines.cancelAndJoin
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import okhttp3.tls.HandshakeCertificates
import okhttp3.tls.HeldCertificate
import org.junit.After
import org.junit.Assert.assertEquals
import org.junit.Assert.assertNull
import org.junit.Assert.assertThrows
import org.junit.Assert.assertTrue
import org.junit.Rule
import org.junit.Test
import org.junit.rules.Timeout
import java.time.Duration
import java.util.concurrent.LinkedBlockingQueue

/**
 * Each kind of call between Kotlin and Rust. Structures, 64-bit numbers and callbacks are passed differently on each
 * processor, so these use no Robolectric and also run on ARM.
 */
class NativeBoundaryTest {
    @get:Rule val limit: Timeout = Timeout.seconds(300)

    private val clock = TestClock()
    private val van = TokenScope.driver("van")
    private val brokers = mutableListOf<FleetTokenBroker>()

    @After
    fun closeBrokers() = brokers.forEach(FleetTokenBroker::close)

    private fun FleetTokenBroker.Builder.start() = timeout(EMULATED_TIMEOUT).build().also {
        brokers += it
        it.signIn("alice")
    }

    @Test
    fun aRequestReachesTheSourceAndItsReplyComesBack() {
        val scope = TokenScope.driver("fourgon-é-車")
        val token = clock.token(scope)
        val source = ScriptedTokenSource(clock).apply {
            enqueueReply(TokenReply(401, emptyMap(), ByteArray(0)))
            enqueueReply(TokenReply(200, emptyMap(), """{"token": "$token"}""".toByteArray()))
        }
        val broker = clock.builder(source).start()
        assertEquals(token, runBlocking { broker.token(scope) }.value)
        assertEquals(token, broker.tokenBlocking(scope).value)
        assertEquals(listOf(scope to false, scope to true), source.requests.map { it.scope to it.renew })
    }

    @Test
    fun aListenerHearsRustAndCallsBackIntoIt() {
        val heard = LinkedBlockingQueue<Pair<TokenScope?, Int>>()
        lateinit var broker: FleetTokenBroker
        val listener = BrokerEvent.Listener {
            if (it.kind == BrokerEvent.Kind.FETCHED) heard += it.scope to broker.status().size
        }
        broker = clock.builder(ScriptedTokenSource(clock)).listener(listener).start()
        broker.prefetch(van)
        assertEquals(van to 1, heard.next())
    }

    @Test
    fun aTimeThatNeedsMoreThan32BitsCrossesWhole() {
        val source = ScriptedTokenSource(clock)
        val broker = clock.builder(source).start()
        broker.tokenBlocking(van)
        // Cut to 32 bits, this would be one millisecond.
        clock.advance(Duration.ofMillis((1L shl 32) + 1))
        assertTrue(broker.tokenBlocking(van).expiresIn in Duration.ofMinutes(50)..Duration.ofHours(1))
        assertEquals(2, source.requests.size)
    }

    @Test
    fun errorsCrossInBothDirections() {
        fun ask(source: TokenSource) = clock.builder(source).start().tokenBlocking(van)

        assertFails<FleetTokenException.Unauthorized>("log in") {
            ask { throw FleetTokenException.Unauthorized("log in") }
        }
        assertFails<FleetTokenException.Unavailable>("token source") { ask { throw IllegalStateException("SECRET") } }
        assertThrows(FleetTokenException.Refused::class.java) {
            ask { TokenReply.token(clock.token(TokenScope.driver("another"))) }
        }
    }

    @Test
    fun aCancelledCallerLeavesTheFetchToTheNext() = runBlocking {
        val asked = LinkedBlockingQueue<TokenScope>()
        val token = CompletableDeferred<String>()
        val source = TokenSource {
            asked += it.scope
            TokenReply.token(token.await())
        }
        val broker = clock.builder(source).start()
        val caller = launch(Dispatchers.Default) { broker.token(van) }
        assertEquals(van, asked.next())
        caller.cancelAndJoin()
        token.complete(clock.token(van))
        assertEquals(token.await(), broker.token(van).value)
        assertNull(asked.poll())
    }

    @Test
    fun closingCancelsASourceThatHangs() {
        val steps = LinkedBlockingQueue<String>()
        val source = TokenSource {
            steps += "asked"
            try {
                awaitCancellation()
            } finally {
                steps += "cancelled"
            }
        }
        val broker = clock.builder(source).start()
        broker.prefetch(van)
        assertEquals("asked", steps.next())
        broker.close()
        assertEquals("cancelled", steps.next())
    }

    @Test
    fun aStoredTokenOutlivesARestartButNotASignOut() {
        val store = MemoryStore()
        val first = clock.builder(ScriptedTokenSource(clock)).store(store).start()
        val token = first.tokenBlocking(van).value
        eventually { store.record != null }
        first.close()

        val second = clock.builder(TokenSource { awaitCancellation() }).store(store).start()
        assertEquals(token, second.tokenBlocking(van).value)
        second.signOutBlocking()
        assertNull(store.record)
    }

    @Test
    fun aTokenIsFetchedOverTlsOnlyFromATrustedServer() = MockWebServer().use { server ->
        val (ours, stranger) = List(2) { HeldCertificate.Builder().certificateAuthority(0).build() }
        val leaf = HeldCertificate.Builder().addSubjectAlternativeName("localhost").signedBy(ours).build()
        server.useHttps(HandshakeCertificates.Builder().heldCertificate(leaf).build().sslSocketFactory(), false)
        val token = clock.token(van)
        server.enqueue(MockResponse().setBody(token))

        fun fetchTrusting(root: HeldCertificate) = clock.builder("https://localhost:${server.port}/token/{id}")
            .trustManager(HandshakeCertificates.Builder().addTrustedCertificate(root.certificate).build().trustManager)
            .headers { mapOf("X-Session" to "alice") }
            .start()
            .tokenBlocking(van)

        assertEquals(token, fetchTrusting(ours).value)
        assertEquals("/token/van alice", server.takeRequest().run { "$path ${getHeader("X-Session")}" })
        assertFails<FleetTokenException.Unavailable>("certificate") { fetchTrusting(stranger) }
        Unit
    }
}
