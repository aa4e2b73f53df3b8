package dev.fleettoken.tests

import dev.fleettoken.BrokerEvent
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.HeaderProvider
import dev.fleettoken.TokenReply
import dev.fleettoken.TokenScope
import dev.fleettoken.TokenSource
import dev.fleettoken.TokenStore
import dev.fleettoken.testing.ScriptedTokenSource
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.asCoroutineDispatcher
import kotlinx.coroutines.async
import kotlinx.coroutines.awaitAll
import kotlinx.coroutines.runBlocking
import kotlinx.coroutines.suspendCancellableCoroutine
import kotlinx.coroutines.withContext
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import org.junit.Assert.assertEquals
import org.junit.Assert.assertTrue
import org.junit.Test
import java.io.IOException
import java.time.Duration
import java.util.concurrent.Callable
import java.util.concurrent.CountDownLatch
import java.util.concurrent.CyclicBarrier
import java.util.concurrent.Executors
import java.util.concurrent.LinkedBlockingQueue

class CallbackTest : AndroidTest() {
    @Test
    fun aCallbackThatThrowsAnythingCostsOneErrorThatNamesOnlyItsClass() {
        val throws = ArrayDeque(listOf(RuntimeException("SECRET"), Error("SECRET"), StackOverflowError("SECRET")))
        val broker = broker { headers { throws.removeFirstOrNull()?.let { throw it } ?: emptyMap() } }
        for (name in throws.map { it.javaClass.name }) {
            val error = assertFails<FleetTokenException.Unavailable>("header callback") { broker.tokenBlocking(van) }
            assertTrue(error.message, name in error.message)
            assertTrue("SECRET" !in nextEvent(BrokerEvent.Kind.FAILED).toString())
            broker.retryNow()
        }
        assertTrue(Provider.accepts(broker.tokenBlocking(van).value, "vehicles/van"))
    }

    @Test
    fun aTypedErrorPassesThroughAndAnIoFaultAnywhereAmongTheCausesIsRetried() {
        val loggedOut = broker { headers { throw FleetTokenException.Unauthorized("log in \ud800") } }
        assertFails<FleetTokenException.Unauthorized>("log in") { loggedOut.tokenBlocking(van) }

        var tries = 0
        val flaky = broker({
            if (++tries == 1) throw IOException("SECRET")
            if (tries == 2) throw IllegalStateException("SECRET", RuntimeException(IOException("SECRET")))
            TokenReply.token(clock.token(it.scope))
        })
        flaky.tokenBlocking(van)
        assertEquals(3, tries)
    }

    @Test
    fun afterA401TheHeadersAreRenewed() = MockWebServer().use { server ->
        server.enqueue(MockResponse().setResponseCode(401))
        server.enqueue(MockResponse().setBody(clock.token(van)))
        broker("${server.url("/token")}") { post().headers { mapOf("X-Renewed" to "$it") } }.tokenBlocking(van)
        val requests = List(2) { server.takeRequest() }
        assertEquals(listOf("POST false", "POST true"), requests.map { "${it.method} ${it.getHeader("X-Renewed")}" })
    }

    @Test
    fun aPoolThatIsAllBlockedInCallsGetsTimeoutsAndRecovers() {
        val pool = Executors.newFixedThreadPool(2)
        val (busy, answered, clockIsStill) = listOf(2, 2, 1).map(::CountDownLatch)
        val broker = broker { headers { withContext(pool.asCoroutineDispatcher()) { emptyMap() } } }
        val call = Callable {
            busy.apply { countDown() }.await()
            assertFails<FleetTokenException.Unavailable>("timed out") { broker.tokenBlocking(van) }
            // Neither thread is freed before both have their answer.
            answered.countDown()
            clockIsStill.await()
        }
        val calls = List(2) { pool.submit(call) }
        // Nothing says when a call has begun to wait.
        eventually { clock.advance(Duration.ofSeconds(1)).run { answered.count == 0L } }
        clockIsStill.countDown()
        calls.forEach { it.get() }
        broker.retryNow()
        assertTrue(Provider.accepts(broker.tokenBlocking(van).value, "vehicles/van"))
        pool.shutdown()
    }

    @Test
    fun aFetchGoesOnWhileTokenCallsBlockAllOfTheDefaultDispatcher() = runBlocking {
        val threads = maxOf(2, Runtime.getRuntime().availableProcessors())
        val allBusy = CyclicBarrier(threads)
        val broker = broker { headers { emptyMap() }.platformClient() }
        val calls = List(threads) { async(Dispatchers.Default) { allBusy.await().run { broker.tokenBlocking(van) } } }
        assertTrue(Provider.accepts(calls.awaitAll().map { it.value }.distinct().single(), "vehicles/van"))
    }

    @Test
    fun aBlockingCallbackThatHangsIsInterruptedAfterAMinute() {
        val steps = LinkedBlockingQueue<String>()
        val hang = HeaderProvider.blocking {
            steps += "asked"
            runCatching { CountDownLatch(1).await() }.onFailure { steps += it.javaClass.simpleName }
            emptyMap()
        }
        broker { headers(hang) }.prefetch(van)
        assertEquals("asked", steps.next())
        clock.advance(Duration.ofSeconds(60))
        assertEquals("InterruptedException", steps.next())
    }

    @Test
    fun aBlockingCallFromInsideASourceEndsInAnError() {
        lateinit var broker: FleetTokenBroker
        val reentrant = TokenSource { TokenReply.token(broker.tokenBlocking(van).value) }
        broker = broker(reentrant) { timeout(Duration.ofMillis(50)) }
        assertFails<FleetTokenException.Unavailable>("timed out") { broker.tokenBlocking(van) }
    }

    @Test
    fun theAppsCodeNeverRunsOnANativeThread() {
        val threads = LinkedBlockingQueue<Thread>()
        fun note() = threads.put(Thread.currentThread())
        val store = object : TokenStore {
            override fun load() = note().run { null }

            override fun save(record: ByteArray) = note()

            override fun erase() = note()
        }
        broker { store(store).headers { note().run { emptyMap() } }.listener { note() } }.tokenBlocking(van)
        List(4) { threads.next() }.forEach {
            assertTrue(it.name.startsWith("fleet-token-kt"))
            assertEquals(javaClass.classLoader, it.contextClassLoader)
        }
    }

    @Test
    fun theAppsCancellationHandlersDoNotRunOnANativeThreadEither() {
        val steps = LinkedBlockingQueue<String>()
        val hang = HeaderProvider {
            suspendCancellableCoroutine { call ->
                call.invokeOnCancellation { steps += Thread.currentThread().name }
                steps += "asked"
            }
        }
        val broker = broker { headers(hang) }.apply { prefetch(van) }
        assertEquals("asked", steps.next())
        broker.release(van)
        assertTrue(steps.next().startsWith("fleet-token-kt"))
    }

    @Test
    fun aSecondHeaderProviderOrListenerReplacesTheFirst() {
        val heard = LinkedBlockingQueue<String>()
        broker {
            for (name in listOf("first", "second")) {
                headers { heard.put("$name headers").run { emptyMap() } }
                listener { heard += "$name listener" }
            }
        }.tokenBlocking(van)
        assertEquals(listOf("second headers", "second listener"), List(2) { heard.next() })
    }

    @Test
    fun aListenerMayCallTheBrokerAndMayThrow() {
        val seen = LinkedBlockingQueue<Int>()
        lateinit var broker: FleetTokenBroker
        broker = broker(ScriptedTokenSource(clock)) {
            listener {
                broker.tokenBlocking(TokenScope.consumer("trip"))
                seen += broker.status().size
                throw Error("SECRET")
            }
        }
        broker.tokenBlocking(van)
        assertEquals(listOf(2, 2), List(2) { seen.next() })
    }
}
