package dev.fleettoken.recipes

import android.os.Looper
import com.google.android.libraries.mapsplatform.transportation.consumer.auth.AuthTokenContext
import dev.fleettoken.ConsumerTokenFactory
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenScope
import dev.fleettoken.testing.TestClock
import kotlinx.coroutines.CoroutineScope
import kotlinx.coroutines.Dispatchers
import kotlinx.coroutines.launch
import kotlinx.coroutines.runBlocking
import net.openid.appauth.AppAuthConfiguration
import net.openid.appauth.AuthorizationService
import net.openid.appauth.TokenRequest
import okhttp3.mockwebserver.Dispatcher
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import okhttp3.mockwebserver.RecordedRequest
import org.junit.After
import org.junit.Assert.assertEquals
import org.junit.Assert.assertNull
import org.junit.Assert.assertThrows
import org.junit.Assert.assertTrue
import org.junit.Before
import org.junit.Rule
import org.junit.Test
import org.junit.runner.RunWith
import org.robolectric.RobolectricTestRunner
import org.robolectric.RuntimeEnvironment
import org.robolectric.Shadows.shadowOf
import org.robolectric.annotation.Config
import org.robolectric.annotation.ConscryptMode
import org.robolectric.annotation.Implementation
import org.robolectric.annotation.Implements
import java.io.File
import java.net.HttpURLConnection
import java.net.Proxy
import java.net.URI
import java.time.Duration
import java.util.concurrent.ConcurrentHashMap
import java.util.concurrent.ExecutionException
import java.util.concurrent.Future
import java.util.concurrent.FutureTask
import java.util.concurrent.Semaphore
import java.util.concurrent.TimeUnit
import java.util.concurrent.atomic.AtomicInteger
import java.util.concurrent.atomic.AtomicLong

/** A consumer app that is made of the guide's shortest code and [AppAuthSession], with the real AppAuth. */
@RunWith(RobolectricTestRunner::class)
@Config(sdk = [35], manifest = Config.NONE, shadows = [AppAuthTest.AppAuthClock::class])
@ConscryptMode(ConscryptMode.Mode.OFF)
class AppAuthTest {
    /** Moves AppAuth's clock along with the broker's and the login server's. */
    @Implements(className = "net.openid.appauth.SystemClock", isInAndroidSdk = false)
    class AppAuthClock {
        @Implementation
        fun getCurrentTimeMillis(): Long = System.currentTimeMillis() + aheadMs.get()

        companion object {
            val aheadMs = AtomicLong()
        }
    }

    @get:Rule val backend = MockWebServer()

    private val app = RuntimeEnvironment.getApplication()
    private val clock = TestClock()
    private val server = LoginServer()
    private val savedLogin = File(app.noBackupFilesDir, "login.json")

    /** The user to whom the backend gave each token. */
    private val owners = ConcurrentHashMap<String, String>()

    /** For each trip, how many more requests the backend answers with 401, whatever their session. */
    private val stray401s = mapOf("one-401" to AtomicInteger(1), "two-401s" to AtomicInteger(2))

    /** Taken while AppAuth has a request under way. It refuses a reply if the clocks have jumped meanwhile. */
    private val steadyClocks = Semaphore(1)

    private lateinit var session: AppAuthSession
    private lateinit var broker: FleetTokenBroker

    @Before
    fun start() {
        AppAuthClock.aheadMs.set(0)
        backend.dispatcher = object : Dispatcher() {
            override fun dispatch(request: RecordedRequest): MockResponse {
                // With a connection that is kept, each reply would wait for a delayed acknowledgement.
                val reply = MockResponse().setHeader("Connection", "close")
                val user = server.userOf(request.getHeader("Authorization")!!)
                val trip = request.path!!.substringAfterLast('/')
                if (user == null || (stray401s[trip]?.getAndDecrement() ?: 0) > 0) return reply.setResponseCode(401)
                return reply.setBody(clock.token(TokenScope.consumer(trip)).also { owners[it] = user })
            }
        }
        launchApp()
    }

    @After
    fun stop() {
        broker.close()
        server.close()
    }

    private fun launchApp() {
        if (::broker.isInitialized) broker.close()
        // AppAuth wants HTTPS, which the login server on loopback does not have.
        val plainHttp = AppAuthConfiguration.Builder().setSkipIssuerHttpsCheck(true)
            .setConnectionBuilder { URI("$it").toURL().openConnection(Proxy.NO_PROXY) as HttpURLConnection }
        val service = object : AuthorizationService(app, plainHttp.build()) {
            override fun performTokenRequest(request: TokenRequest, callback: TokenResponseCallback) {
                steadyClocks.acquire()
                super.performTokenRequest(request) { reply, error ->
                    steadyClocks.release()
                    callback.onTokenRequestCompleted(reply, error)
                }
            }
        }
        val session = AppAuthSession(app, service).also { session = it }
        broker = FleetTokenBroker(app, "http://127.0.0.1:${backend.port}/token/{role}/{id}") {
            account { session.userId }
            headers { renew -> mapOf("Authorization" to "Bearer ${session.token(renew)}") }
            // Robolectric has no Keystore, and is slow to load a class.
            clock.attach(this).memoryOnly().timeout(Duration.ofSeconds(45))
        }
    }

    @Test
    fun aWholeDay() {
        assertFails<FleetTokenException.SignedOut>("first")
        logIn("alice")
        ride(hours = 5)

        // One stray 401 is cured by a renewal. Two in a row fail a call, and leave the login alone.
        val renewals = server.renewals
        assertServed("alice", "one-401")
        assertTrue(server.renewals > renewals)
        ride(hours = 1)
        assertFails<FleetTokenException.Unauthorized>("two-401s")
        assertEquals("alice" to false, session.user.value to broker.loginEnded.value)
        ride(hours = 4)

        for (outage in listOf("dropped", "gateway", "database")) {
            server.order("outage=$outage")
            pass(Duration.ofMinutes(80))
            assertFails<FleetTokenException.Unavailable>("first")
            assertEquals(outage, "alice" to false, session.user.value to broker.loginEnded.value)
            server.order("outage=none")
            ride(hours = 1)
        }

        // The old session outlives its app here, so any renewal of its must end first.
        broker.close()
        inBackground { session.token(renew = false) }.await()
        launchApp()
        ride(hours = 3)

        server.order("revoke")
        pass(Duration.ofHours(1))
        assertFails<FleetTokenException.SignedOut>("first")
        assertEquals(null to false, session.user.value to savedLogin.exists())

        logIn("alice")
        assertServed("alice", "first")
        ride(hours = 3)
        logIn("bob")
        assertServed("bob", "first")

        assertTrue(Duration.ofMillis(AppAuthClock.aheadMs.get()) >= Duration.ofDays(1))
        assertTrue("${server.renewals} renewals", server.renewals >= 20)
        assertEquals(0, server.spentTwice)
    }

    @Test
    fun callersThatFindTheSessionExpiredShareOneRenewal() {
        logIn("alice")
        pass(Duration.ofHours(1))
        val tokens = List(8) { inBackground { session.token(renew = false) } }.map { it.await() }
        assertEquals("alice" to 1, server.userOf("Bearer ${tokens.distinct().single()}") to server.renewals)
    }

    @Test
    fun aRenewalWhoseCallerIsCancelledIsStillSaved() {
        logIn("alice")
        val caller = CoroutineScope(Dispatchers.Default).launch { session.token(renew = true) }
        // AppAuth answers on the main thread, which runs nothing until the next `await`.
        eventually { server.renewals == 1 }
        caller.cancel()
        inBackground { caller.join() }.await()
        launchApp()
        pass(Duration.ofHours(1))
        assertServed("alice", "first")
        assertEquals(2 to 0, server.renewals to server.spentTwice)
    }

    @Test
    fun aLogoutDuringARenewalIsNotUndoneByIt() {
        logIn("alice")
        val renewal = inBackground { session.token(renew = true) }
        eventually { server.renewals == 1 }
        inBackground { session.logOut() }.await()
        renewal.await()
        assertFails<FleetTokenException.SignedOut>("first")
        launchApp()
        assertNull(session.userId)
    }

    @Test
    fun theServerEndsALoginWhoseRefreshTokenIsSpentTwice() {
        logIn("alice")
        val old = savedLogin.readBytes()
        inBackground { session.token(renew = true) }.await()
        savedLogin.writeBytes(old)
        launchApp()
        assertThrows(IllegalStateException::class.java) { inBackground { session.token(renew = true) }.await() }
        assertEquals(null to 1, session.userId to server.spentTwice)
    }

    @Test
    fun aLoginWithNoRefreshTokenEndsWithItsAccessTokenAndTheUserLogsInAgain() {
        repeat(2) {
            logIn("alice", scope = "openid")
            assertServed("alice", "first")
            pass(Duration.ofHours(2))
            assertFails<FleetTokenException.SignedOut>("first")
            assertNull(session.userId)
        }
    }

    @Test
    fun aDamagedFileCostsOneLogin() {
        logIn("alice")
        savedLogin.writeBytes(savedLogin.readBytes().copyOf(100))
        launchApp()
        assertNull(session.userId)
        logIn("alice")
        assertServed("alice", "first")
    }

    private fun logIn(user: String, scope: String = "openid offline_access") {
        val answer = server.browse(user, scope)
        inBackground { session.logIn(answer) }.await()
    }

    /** Every quarter of an hour, the SDK asks for three trips' tokens at once. */
    private fun ride(hours: Int) = repeat(hours * 4) {
        pass(Duration.ofMinutes(15))
        val tokens = listOf("first", "second", "third").map(::sdkAsks).map { it.await() }
        assertEquals(List(3) { "alice" }, tokens.map(owners::get))
    }

    /** Moves all three clocks, once nothing is under way. */
    private fun pass(time: Duration) {
        eventually {
            shadowOf(Looper.getMainLooper()).idle()
            broker.status().none { it.isFetching } && steadyClocks.tryAcquire()
        }
        server.advance(time)
        AppAuthClock.aheadMs.addAndGet(time.toMillis())
        clock.advance(time)
        steadyClocks.release()
    }

    private fun sdkAsks(trip: String): Future<String> = inBackground {
        val context = object : AuthTokenContext() {
            override fun getTripId() = trip
        }
        ConsumerTokenFactory(broker).getToken(context)
    }

    private fun assertServed(user: String, trip: String) = assertEquals(user, owners[sdkAsks(trip).await()])

    private inline fun <reified E : FleetTokenException> assertFails(trip: String) {
        assertThrows(E::class.java) { sdkAsks(trip).await() }
    }

    private fun <T> inBackground(work: suspend () -> T): Future<T> =
        FutureTask { runBlocking { work() } }.also { Thread(it).start() }

    /** Waits while the main thread, which is the test's, runs AppAuth's callbacks. */
    private fun <T> Future<T>.await(): T {
        eventually {
            shadowOf(Looper.getMainLooper()).idle()
            isDone
        }
        return runCatching { get() }.getOrElse { throw (it as ExecutionException).cause!!.fillInStackTrace() }
    }

    private fun eventually(holds: () -> Boolean) {
        val deadline = System.nanoTime() + TimeUnit.MINUTES.toNanos(1)
        while (!holds()) {
            assertTrue("it never happened", System.nanoTime() < deadline)
            Thread.sleep(1)
        }
    }
}
