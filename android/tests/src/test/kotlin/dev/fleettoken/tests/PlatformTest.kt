package dev.fleettoken.tests

import android.app.Activity
import android.content.Context
import android.content.ContextWrapper
import android.net.ConnectivityManager
import android.net.NetworkCapabilities
import dev.fleettoken.BrokerEvent
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.testing.ScriptedTokenSource
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Assert.assertTrue
import org.junit.Test
import org.robolectric.Robolectric
import org.robolectric.Shadows.shadowOf
import org.robolectric.annotation.Config
import org.robolectric.shadows.ShadowNetwork
import org.robolectric.shadows.ShadowNetworkCapabilities
import java.io.File
import java.time.Duration
import java.util.concurrent.CopyOnWriteArraySet

@Config(sdk = [26, 35])
class PlatformTest : AndroidTest() {
    private val callbacks get() = shadowOf(app.getSystemService(ConnectivityManager::class.java)).networkCallbacks

    /** A scope that met an outage, and that nobody has asked for since, is fetched again only on a hint. */
    private fun assertHints(trigger: () -> Unit) {
        val outage = FleetTokenException.Unavailable("down", retryAfter = Duration.ofSeconds(20))
        val source = ScriptedTokenSource(clock).apply { enqueueFailure(outage) }
        val broker = broker(source)
        assertFails<FleetTokenException.Unavailable>("down") { broker.tokenBlocking(van) }
        clock.advance(Duration.ofMinutes(2))
        assertFalse(broker.status().single().isFetching)
        assertEquals(1, source.requests.size)
        trigger()
        assertEquals(van, nextEvent(BrokerEvent.Kind.FETCHED).scope)
    }

    @Test
    fun aNewNetworkIsAHint() = assertHints { callbacks.single().onAvailable(ShadowNetwork.newInstance(1)) }

    @Test
    fun gettingPastALoginPageIsAHint() = assertHints {
        val validated = ShadowNetworkCapabilities.newInstance()
        shadowOf(validated).addCapability(NetworkCapabilities.NET_CAPABILITY_VALIDATED)
        callbacks.single().onCapabilitiesChanged(ShadowNetwork.newInstance(1), validated)
    }

    @Test
    @Config(sdk = [35])
    fun theEndOfABlockByDozeOrDataSaverIsAHint() = assertHints {
        listOf(true, false).forEach { callbacks.single().onBlockedStatusChanged(ShadowNetwork.newInstance(1), it) }
    }

    @Test
    fun comingToTheForegroundIsAHint() = assertHints {
        Robolectric.buildActivity(Activity::class.java).create().start()
    }

    @Test
    fun closingStopsWatching() {
        val broker = broker().apply { tokenBlocking(van) }
        assertEquals(1, callbacks.size)
        broker.close()
        eventually { callbacks.isEmpty() }
    }

    @Test
    fun neitherDiskNorSystemServicesAreTouchedOnTheCallersThread() {
        val threads = CopyOnWriteArraySet<Thread>()
        val watched = object : ContextWrapper(app) {
            override fun getApplicationContext(): Context = this

            override fun getSystemService(name: String): Any? =
                super.getSystemService(name).also { threads += Thread.currentThread() }

            override fun getNoBackupFilesDir(): File =
                super.getNoBackupFilesDir().also { threads += Thread.currentThread() }
        }
        FleetTokenBroker(watched, Provider.template).use {
            it.signIn("alice")
            it.tokenBlocking(van)
            it.signOutBlocking()
        }
        assertTrue(threads.isNotEmpty() && Thread.currentThread() !in threads)
    }
}
