package dev.fleettoken.tests

import android.content.Context
import com.google.android.libraries.mapsplatform.transportation.consumer.ConsumerApi
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.TokenScope
import dev.fleettoken.sample.Brokers
import dev.fleettoken.sample.Guide
import dev.fleettoken.sample.Session
import okhttp3.mockwebserver.Dispatcher
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import okhttp3.mockwebserver.RecordedRequest
import okhttp3.mockwebserver.SocketPolicy
import org.junit.After
import org.junit.Before
import org.junit.Rule
import java.util.concurrent.ConcurrentHashMap
import java.util.concurrent.ConcurrentLinkedQueue
import java.util.concurrent.Executor

/** A consumer app that is made of the guide's own code, with its backend on loopback. */
abstract class GuidedAppTest :
    AndroidTest(),
    Brokers {
    @get:Rule val backend: MockWebServer = MockWebServer()

    protected val service: LoginService = LoginService()
    protected val store: MemoryStore = MemoryStore()

    /** While set, no request gets a reply. */
    @Volatile protected var isOffline: Boolean = false

    /** While set, the backend answers 401 to any session, as after a bad deploy. */
    @Volatile protected var isRefusingAll: Boolean = false

    /** The trip of each request that has reached the backend. */
    protected val requests: MutableCollection<String> = ConcurrentLinkedQueue()
    protected val endedTrips: MutableSet<String> = ConcurrentHashMap.newKeySet()

    /** The user to whom the backend gave each token. */
    protected val owners: MutableMap<String, String> = ConcurrentHashMap()

    /** The main thread is as late as it can be: its work waits until the test calls [runMainThread]. */
    private val mainQueue: ConcurrentLinkedQueue<Runnable> = ConcurrentLinkedQueue()
    protected val main: Executor = Executor(mainQueue::add)

    private var running: FleetTokenBroker? = null

    @Before
    fun startBackend() {
        backend.dispatcher = object : Dispatcher() {
            override fun dispatch(request: RecordedRequest): MockResponse {
                if (isOffline) return MockResponse().setSocketPolicy(SocketPolicy.DISCONNECT_AFTER_REQUEST)
                val trip = request.path!!.substringAfterLast('/').also { requests += it }
                val user = service.userOf(request.getHeader("Authorization")!!.removePrefix("Bearer "))
                // With a connection that is kept, each reply would wait for a delayed acknowledgement.
                val reply = MockResponse().setHeader("Connection", "close")
                return when {
                    user == null || isRefusingAll -> reply.setResponseCode(401)
                    trip in endedTrips -> reply.setResponseCode(403)
                    else -> reply.setBody(clock.token(TokenScope.consumer(trip)).also { owners[it] = user })
                }
            }
        }
    }

    @After
    fun quit() {
        running?.close()
    }

    protected fun runMainThread(): Unit = generateSequence(mainQueue::poll).forEach(Runnable::run)

    /** Ends the last broker, as a new launch does, and points this one at the backend. */
    override fun FleetTokenBroker(
        context: Context,
        url: String,
        configure: FleetTokenBroker.Builder.() -> Unit,
    ): FleetTokenBroker {
        quit()
        val loopback = url.replace(Regex("^https?://[^/]+"), "http://127.0.0.1:${backend.port}")
        val builder = clock.attach(FleetTokenBroker.Builder(context, loopback)).store(store).timeout(EMULATED_TIMEOUT)
        return builder.apply(configure).build().also { running = it }
    }

    /** Starts the app with the guide's shortest code. */
    protected fun launchApp(session: Session): FleetTokenBroker = Guide(app, session, this).broker

    /** Asks as the Consumer SDK does. */
    protected fun sdkAsks(trip: String?): String = ConsumerApi.registered.getToken(consumerContext(trip))
}
