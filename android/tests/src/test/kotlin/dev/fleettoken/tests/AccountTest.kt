package dev.fleettoken.tests

import dev.fleettoken.BrokerEvent
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenReply
import dev.fleettoken.TokenScope
import dev.fleettoken.TokenSource
import dev.fleettoken.testing.ScriptedTokenSource
import dev.fleettoken.testing.TestClock
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.async
import kotlinx.coroutines.flow.MutableStateFlow
import kotlinx.coroutines.flow.flow
import kotlinx.coroutines.flow.map
import kotlinx.coroutines.runBlocking
import org.junit.After
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Assert.assertNotEquals
import org.junit.Assert.assertNotNull
import org.junit.Assert.assertNull
import org.junit.Assert.assertTrue
import org.junit.Rule
import org.junit.Test
import org.junit.rules.Timeout
import java.lang.ref.WeakReference
import java.time.Duration
import java.util.concurrent.Callable
import java.util.concurrent.CompletableFuture
import java.util.concurrent.CopyOnWriteArraySet
import java.util.concurrent.CountDownLatch
import java.util.concurrent.LinkedBlockingQueue
import java.util.concurrent.atomic.AtomicInteger

/** A broker that reads who is logged in. */
class AccountTest {
    @get:Rule val limit: Timeout = Timeout.seconds(300)

    private val clock: TestClock = TestClock()
    private val van: TokenScope = TokenScope.driver("van")
    private val source: ScriptedTokenSource = ScriptedTokenSource(clock)
    private val store: MemoryStore = MemoryStore()
    private val brokers: MutableList<FleetTokenBroker> = mutableListOf()

    @Volatile private var user: () -> String? = { "alice" }

    @After
    fun closeBrokers(): Unit = brokers.forEach(FleetTokenBroker::close)

    private fun reading(from: TokenSource = source, more: FleetTokenBroker.Builder.() -> Unit = {}): FleetTokenBroker =
        clock.builder(from).account { user() }.store(store).timeout(EMULATED_TIMEOUT).apply(more).build()
            .also { brokers += it }

    /** The second call leaves the token's text in Kotlin. */
    private fun FleetTokenBroker.storedToken(): String = List(2) { tokenBlocking(van).value }.last().also {
        eventually { store.record != null }
    }

    /** Holds the core's start back until [loaded] is counted down, as a native library that is slow to load does. */
    private fun FleetTokenBroker.Builder.startAfter(loaded: CountDownLatch): FleetTokenBroker.Builder = apply {
        val coreClock = checkNotNull(settings.clock)
        settings = settings.copy(clock = lazy { loaded.await().run { coreClock.value } })
    }

    /** Makes [call] on another thread, and moves the clock until it fails. Nothing says when it has begun to wait. */
    private fun assertTimesOutOnTheAccount(call: () -> Unit) {
        val future = CompletableFuture.runAsync(call) { Thread(it).start() }
        eventually { future.isDone.also { if (!it) clock.advance(Duration.ofMillis(10)) } }
        assertFails<FleetTokenException.Unavailable>("account") { future.outcome() }
    }

    @Test
    fun eachKindOfCallStraightAfterAChangeOfUserGetsThatUsersToken() {
        val broker = reading()
        val calls = listOf(
            { broker.tokenBlocking(van).value },
            { runBlocking { broker.token(van) }.value },
            { broker.tokenAsync(van).get().value },
        )
        val tokens = (calls + calls).mapIndexed { turn, call ->
            user = { "user-${turn % 2}" }
            assertEquals(1, List(3) { call() }.distinct().size)
            call()
        }
        assertEquals(6 to 6, tokens.distinct().size to source.requests.size)
        assertEquals(24, broker.stats().calls)
    }

    @Test
    fun aCallMadeBeforeTheLibraryHasLoadedIsItsUsersAndNotTheNextOnes() = runBlocking<Unit> {
        val loaded = CountDownLatch(1)
        val broker = reading { startAfter(loaded) }
        val future = broker.tokenAsync(van)
        val suspended = async(start = CoroutineStart.UNDISPATCHED) { runCatching { broker.token(van) } }
        user = { "bob" }
        loaded.countDown()
        assertFails<FleetTokenException.SignedOut>("") { future.outcome() }
        suspended.await().let { assertFails<FleetTokenException.SignedOut>("") { it.getOrThrow() } }
        assertEquals(0, source.requests.size)
    }

    @Test
    fun soItIsForAnAppThatSignsInByHand() {
        val loaded = CountDownLatch(1)
        val broker = clock.builder(source).timeout(EMULATED_TIMEOUT).startAfter(loaded).build().also { brokers += it }
        assertNull(broker.account)
        broker.signIn("alice")
        val alices = broker.tokenAsync(van)
        broker.signOutNow()
        assertNull(broker.account)
        broker.signIn("bob")
        assertEquals("bob", broker.account)
        val bobs = broker.tokenAsync(van)
        loaded.countDown()
        assertFails<FleetTokenException.SignedOut>("") { alices.outcome() }
        assertEquals(bobs.outcome().value, broker.tokenBlocking(van).value)
    }

    @Test
    fun aSessionThatIsRestoredAfterTheLaunchFindsItsStoredToken() {
        val stored = reading().use { it.storedToken() }
        source.isOffline = true
        user = { null }
        val broker = reading()
        assertFails<FleetTokenException.SignedOut>("nobody is signed in") { broker.tokenBlocking(van) }
        user = { "alice" }
        assertEquals(stored to false, broker.tokenBlocking(van).value to broker.loginEnded.value)
    }

    @Test
    fun aPrefetchStraightAfterALoginIsNotLost() {
        val events = LinkedBlockingQueue<BrokerEvent>()
        user = { null }
        val broker = reading { listener(events::add) }
        assertFails<FleetTokenException.SignedOut>("nobody is signed in") { broker.tokenBlocking(van) }
        user = { "alice" }
        broker.prefetch(van)
        assertEquals(van, generateSequence { events.next() }.first { it.kind == BrokerEvent.Kind.FETCHED }.scope)
    }

    @Test
    fun aLogoutErasesTheTokensAtTheNextCallHintOrFollowedValue() {
        val changes = MutableStateFlow<String?>("alice")
        listOf<FleetTokenBroker.() -> Unit>(
            { assertFails<FleetTokenException.SignedOut>("") { tokenBlocking(van) } },
            { retryNow() },
            { changes.value = "not what the function says" },
        ).forEach { prompt ->
            user = { "alice" }
            reading { follow(changes) }.use { broker ->
                broker.storedToken()
                user = { "" }
                broker.prompt()
                eventually { store.record == null }
                assertNull(broker.account)
            }
        }
    }

    @Test
    fun anAccountThatCannotBeReadServesNothingAndErasesNothing() {
        val broker = reading()
        val token = broker.storedToken()
        mapOf<String, () -> String?>(
            "java.lang.IllegalStateException" to { error("SECRET") },
            "java.lang.StackOverflowError" to { throw StackOverflowError("SECRET") },
            "account is unknown" to { "\ud800" },
        ).forEach { (says, unreadable) ->
            user = unreadable
            assertFails<FleetTokenException.Unavailable>(says) { broker.tokenBlocking(van) }
            assertFails<FleetTokenException.Unavailable>(says) { reading().use { it.tokenBlocking(van) } }
            assertNull(broker.account)
            assertNotNull(store.record)
            user = { "alice" }
            assertEquals(token, broker.tokenBlocking(van).value)
        }
        assertEquals(1, source.requests.size)
        assertFalse("SECRET" in broker.report())
    }

    @Test
    fun aTokenThatGoesWhileASlowFunctionRunsIsNotServed() {
        val broker = reading()
        val caller = Thread.currentThread()
        listOf({ clock.sleep(Duration.ofHours(2)) }, { broker.invalidateScope(van) }).forEach { makeItGo ->
            val token = broker.storedToken()
            user = {
                if (Thread.currentThread() == caller) {
                    user = { "alice" }
                    makeItGo()
                }
                "alice"
            }
            assertNotEquals(token, broker.tokenBlocking(van).value)
        }
    }

    @Test
    fun aTokenThatIsFetchedAcrossAChangeOfUserGoesToNeither() {
        val fetched = LinkedBlockingQueue<String>()
        val broker = reading({
            user = { "bob" }
            TokenReply.token(clock.token(it.scope).also(fetched::put))
        })
        assertFails<FleetTokenException.SignedOut>("") { broker.tokenBlocking(van) }
        assertNotEquals(fetched.next(), broker.tokenBlocking(van).value)
    }

    @Test
    fun theFunctionRunsNeitherOnTheBuildersThreadNorOnANativeOne() {
        val threads = CopyOnWriteArraySet<Thread>()
        user = { "alice".also { threads += Thread.currentThread() } }
        val broker = reading()
        eventually { threads.isNotEmpty() }
        assertFalse(Thread.currentThread() in threads)
        broker.tokenBlocking(van)
        assertTrue("$threads", (threads - Thread.currentThread()).all { it.name.startsWith("fleet-token-kt") })
    }

    @Test
    fun aCallerMayHoldTheLockThatTheFunctionTakes() {
        user = { synchronized(this) { "alice" } }
        val broker = reading().apply { tokenBlocking(van) }
        val trip = synchronized(this) {
            broker.retryNow()
            broker.tokenAsync(TokenScope.consumer("trip"))
        }
        assertNotEquals(broker.tokenBlocking(van).value, trip.get().value)
    }

    @Test
    fun aCallerThatBlocksAtLaunchWithThatLockGetsATimeoutThatNamesTheAccount() {
        user = { synchronized(this) { "alice" } }
        assertTimesOutOnTheAccount {
            synchronized(this) {
                val broker = reading { timeout(Duration.ofSeconds(10)) }
                broker.prefetch(van)
                broker.tokenBlocking(van)
            }
        }
        eventually { runCatching { brokers.single().tokenBlocking(van) }.isSuccess }
    }

    @Test
    fun aFunctionThatHangsCostsEachKindOfCallATimeoutAndErasesNothing() {
        val broker = reading { timeout(Duration.ofSeconds(10)) }
        broker.storedToken()
        val trip = TokenScope.consumer("trip")
        val (hung, mayAnswer) = AtomicInteger() to CountDownLatch(1)
        user = { hung.incrementAndGet().also { mayAnswer.await() }.run { "alice" } }
        repeat(20) { broker.tokenAsync(trip) }
        assertTrue("$hung threads hang", hung.get() < 10)
        assertTimesOutOnTheAccount { broker.tokenBlocking(trip) }
        assertTimesOutOnTheAccount { runBlocking { broker.token(trip) } }
        assertTimesOutOnTheAccount { broker.tokenAsync(trip).outcome() }
        assertNotNull(store.record)
        mayAnswer.countDown()
        eventually { runCatching { broker.tokenBlocking(trip) }.isSuccess }
    }

    @Test
    fun followWithoutAccountIsInvalid() = clock.builder(source).follow(MutableStateFlow("alice")).build().use {
        assertFails<FleetTokenException.Invalid>("follow needs account") { it.tokenBlocking(van) }
        assertEquals(0, source.requests.size)
    }

    @Test
    fun aFollowedFlowThatThrowsIsAWarningAndTokensAreStillServed() {
        val broker = reading { follow(flow<Unit> { throw StackOverflowError("SECRET") }) }
        eventually { "java.lang.StackOverflowError" in broker.report() }
        broker.tokenBlocking(van)
        assertFalse("SECRET" in broker.report())
    }

    @Test
    fun aFollowedFlowRunsInTheBackgroundUntilTheBrokerCloses() {
        val (threads, changes) = LinkedBlockingQueue<String>() to MutableStateFlow(1)
        val (broker, flow) = changes.map { threads += Thread.currentThread().name }
            .let { reading { follow(it) } to WeakReference(it) }
        assertTrue(threads.next().startsWith("fleet-token-kt"))
        changes.value = 2
        assertTrue(threads.next().startsWith("fleet-token-kt"))
        broker.close()
        eventually { changes.subscriptionCount.value == 0 }
        eventually { System.gc().run { flow.get() == null } }
    }

    @Test
    fun aBrokerThatIsClosedAsItStartsLeavesNoCollector() {
        val (changes, loaded) = MutableStateFlow(1) to CountDownLatch(1)
        val broker = reading { follow(changes).startAfter(loaded) }.apply { close() }
        loaded.countDown()
        assertFails<FleetTokenException.Invalid>("closed") { broker.tokenBlocking(van) }
        eventually { changes.subscriptionCount.value == 0 }
    }

    @Test
    fun closingLetsGoOfTheFunction() {
        val (broker, function) = Callable<String?> { user() }.let { reading { account(it) } to WeakReference(it) }
        broker.storedToken()
        broker.close()
        eventually { System.gc().run { function.get() == null } }
        assertFails<FleetTokenException.Invalid>("closed") { broker.tokenBlocking(van) }
    }
}
