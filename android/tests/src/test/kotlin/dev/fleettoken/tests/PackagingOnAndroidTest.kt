package dev.fleettoken.tests

import android.content.Context
import android.net.ConnectivityManager
import org.junit.Assert.assertEquals
import org.junit.Assert.assertTrue
import org.junit.Rule
import org.junit.Test
import org.robolectric.Shadows.shadowOf

/** A shrunk app with a `Context`, so that R8's output meets Android's classes. */
class PackagingOnAndroidTest : AndroidTest() {
    @get:Rule val packager = Packager()

    /** Android's classes come from Robolectric, and Java's from the JVM. Everything else must be in the app. */
    private val android = object : ClassLoader(getSystemClassLoader().parent) {
        override fun findClass(name: String): Class<*> {
            if (!name.startsWith("android.")) throw ClassNotFoundException(name)
            return Context::class.java.classLoader.loadClass(name)
        }
    }

    @Test
    fun aShrunkAppFetchesATokenAndWatchesTheNetwork() {
        val watchers = shadowOf(app.getSystemService(ConnectivityManager::class.java)).networkCallbacks
        for (build in packager.nativeJars) {
            val fetch = packager.loader(listOf(packager.shrunkApp, build), android)
                .loadClass(SmallAppOnAndroid::class.java.name)
                .getMethod("fetch", Context::class.java, String::class.java)
            watchers.clear()
            val (broker, token) = fetch(null, app, Provider.template) as List<*>
            (broker as AutoCloseable).use {
                assertTrue(Provider.accepts(token as String, "vehicles/van"))
                assertEquals(1, watchers.size)
            }
        }
    }
}
