package dev.fleettoken.tests

import android.app.Application
import dev.fleettoken.BrokerEvent
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenScope
import dev.fleettoken.TokenSource
import dev.fleettoken.testing.TestClock
import org.junit.After
import org.junit.Assert.assertFalse
import org.junit.Assert.assertThrows
import org.junit.Assert.assertTrue
import org.junit.Before
import org.junit.runner.RunWith
import org.robolectric.RobolectricTestRunner
import org.robolectric.RuntimeEnvironment
import org.robolectric.annotation.Config
import org.robolectric.annotation.ConscryptMode
import java.util.concurrent.BlockingQueue
import java.util.concurrent.ExecutionException
import java.util.concurrent.Future
import java.util.concurrent.LinkedBlockingQueue
import java.util.concurrent.TimeUnit
import com.google.android.libraries.mapsplatform.transportation.consumer.auth.AuthTokenContext as ConsumerSdkContext
import com.google.android.libraries.mapsplatform.transportation.driver.api.base.data.AuthTokenContext as DriverSdkContext

/** Reached only when a test has failed. */
const val PATIENCE_SECONDS = 30L

/** Whether this run has the lean native library. */
val isLean = System.getenv("FLEET_TOKEN_BUILD") == "Lean"

/** Runs on Android 15. A test that reaches Android's own classes adds Android 8. */
@RunWith(RobolectricTestRunner::class)
@Config(sdk = [35], manifest = Config.NONE)
@ConscryptMode(ConscryptMode.Mode.OFF)
abstract class AndroidTest {
    protected val app: Application get() = RuntimeEnvironment.getApplication()
    protected val clock = TestClock()
    protected val van = TokenScope.driver("van")
    private val events = LinkedBlockingQueue<BrokerEvent>()
    private val brokers = mutableListOf<FleetTokenBroker>()

    @Before
    fun healProvider() = Provider.order("{}")

    @After
    fun closeBrokers() = brokers.forEach(FleetTokenBroker::close)

    protected fun broker(url: String = Provider.template, configure: FleetTokenBroker.Builder.() -> Unit = {}) =
        start(FleetTokenBroker.Builder(app, url), configure)

    protected fun broker(source: TokenSource, configure: FleetTokenBroker.Builder.() -> Unit = {}) =
        start(FleetTokenBroker.Builder(app, "test", source), configure)

    protected fun nextEvent(kind: BrokerEvent.Kind) = generateSequence { events.next() }.first { it.kind == kind }

    private fun start(builder: FleetTokenBroker.Builder, configure: FleetTokenBroker.Builder.() -> Unit) =
        clock.attach(builder).memoryOnly().listener(events::add).apply(configure).build().also {
            brokers += it
            it.signIn("alice")
        }
}

fun <T : Any> BlockingQueue<T>.next(): T = checkNotNull(poll(PATIENCE_SECONDS, TimeUnit.SECONDS)) { "nothing came" }

fun <T> Future<T>.outcome(): T = try {
    get(PATIENCE_SECONDS, TimeUnit.SECONDS)
} catch (error: ExecutionException) {
    throw error.cause!!
}

/** For the few things whose end nothing reports. */
fun eventually(holds: () -> Boolean) {
    val deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(PATIENCE_SECONDS)
    while (!holds()) {
        assertTrue("it never happened", System.nanoTime() < deadline)
        Thread.yield()
    }
}

inline fun <reified E : FleetTokenException> assertFails(says: String, crossinline call: () -> Unit): E =
    assertThrows(E::class.java) { call() }.also {
        assertTrue(it.message, says in it.message)
        assertFalse(it.message, "SECRET" in it.stackTraceToString())
    }

fun driverContext(vehicle: String?, task: String? = null) = object : DriverSdkContext() {
    override fun getVehicleId() = vehicle

    override fun getTaskId() = task
}

fun consumerContext(trip: String?) = object : ConsumerSdkContext() {
    override fun getTripId() = trip
}
