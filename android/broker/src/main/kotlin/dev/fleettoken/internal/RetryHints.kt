package dev.fleettoken.internal

import android.app.Activity
import android.app.Application
import android.content.Context
import android.net.ConnectivityManager
import android.net.Network
import android.net.NetworkCapabilities
import android.os.Bundle
import java.io.Closeable

/** Calls [hint] when the network comes back or the app comes to the foreground. */
internal class RetryHints(context: Context, hint: () -> Unit) : Closeable {
    private val application = context as? Application
    private val connectivity = runCatching { context.getSystemService(ConnectivityManager::class.java) }.getOrNull()
    private val network = NetworkWatcher(hint)
    private val foreground = ForegroundWatcher(hint)

    init {
        // Android refuses an app that lacks the permission or has too many callbacks. A backoff then runs its course.
        runCatching { connectivity?.registerDefaultNetworkCallback(network) }
        application?.registerActivityLifecycleCallbacks(foreground)
    }

    override fun close() {
        runCatching { connectivity?.unregisterNetworkCallback(network) }
        application?.unregisterActivityLifecycleCallbacks(foreground)
    }
}

private class NetworkWatcher(private val hint: () -> Unit) : ConnectivityManager.NetworkCallback() {
    private var validated = false
    private var wasBlocked = false

    override fun onAvailable(network: Network): Unit = hint()

    /** Doze, Data Saver and Android 15's limits block an app while its network stays up. Called from Android 10. */
    override fun onBlockedStatusChanged(network: Network, blocked: Boolean) {
        if (wasBlocked && !blocked) hint()
        wasBlocked = blocked
    }

    /** A network is validated when the user gets past its login page. Other changes come all the time. */
    override fun onCapabilitiesChanged(network: Network, capabilities: NetworkCapabilities) {
        val before = validated
        validated = capabilities.hasCapability(NetworkCapabilities.NET_CAPABILITY_VALIDATED)
        if (validated && !before) hint()
    }
}

private class ForegroundWatcher(private val hint: () -> Unit) : Application.ActivityLifecycleCallbacks {
    private var started = 0

    override fun onActivityStarted(activity: Activity) {
        if (started++ == 0) hint()
    }

    override fun onActivityStopped(activity: Activity) {
        // An activity may have started before the broker did.
        started = maxOf(0, started - 1)
    }

    override fun onActivityCreated(activity: Activity, state: Bundle?): Unit = Unit

    override fun onActivityResumed(activity: Activity): Unit = Unit

    override fun onActivityPaused(activity: Activity): Unit = Unit

    override fun onActivitySaveInstanceState(activity: Activity, state: Bundle): Unit = Unit

    override fun onActivityDestroyed(activity: Activity): Unit = Unit
}
