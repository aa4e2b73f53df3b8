package dev.fleettoken.tests

import com.android.okhttp.HttpHandler
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenScope
import dev.fleettoken.internal.Client
import dev.fleettoken.testing.TestClock
import okhttp3.Cache
import okhttp3.OkHttpClient
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Rule
import org.junit.Test
import org.junit.rules.TemporaryFolder
import java.net.CacheRequest
import java.net.CacheResponse
import java.net.ResponseCache
import java.net.URI
import java.net.URLConnection

/** The drill's list of behaviours, through each client that Kotlin has. */
class ClientTest {
    @get:Rule val folder = TemporaryFolder()

    /** The classes are those of Android 15, on this machine's sockets. */
    private fun FleetTokenBroker.Builder.androidsClient() =
        apply { settings = settings.copy(client = Client.Platform(HttpHandler())) }

    @Test
    fun okHttpHasEveryBehaviour() {
        val okHttp = OkHttpClient.Builder().cache(Cache(folder.root, 1_000_000)).build()
        assertEquals(emptyMap<String, String>(), drill { client(okHttp) })
    }

    @Test
    fun androidsHttpUrlConnectionHasEveryBehaviour() {
        assertEquals(emptyMap<String, String>(), drill { androidsClient() })
    }

    @Test
    fun whatAndroidsHttpUrlConnectionThrowsIsNamedAndTheAppIsNotBlamed() = MockWebServer().use { server ->
        repeat(3) { server.enqueue(MockResponse().setResponseCode(407)) }
        TestClock().builder("${server.url("/token")}").timeout(EMULATED_TIMEOUT).androidsClient().build().use {
            it.signIn("alice")
            val error = assertFails<FleetTokenException.Unavailable>("HttpURLConnection threw java.lang.NullPointer") {
                it.tokenBlocking(TokenScope.driver("van"))
            }
            assertFalse(error.message, "the app's" in error.message)
        }
    }

    @Test
    fun aDesktopsHttpUrlConnectionHasAllButOneAndIsOfferedNoCache() {
        val offered = mutableListOf<URI>()
        ResponseCache.setDefault(object : ResponseCache() {
            override fun get(uri: URI, method: String, headers: Map<String, List<String>>): CacheResponse? =
                null.also { offered += uri }

            override fun put(uri: URI, connection: URLConnection): CacheRequest? = null.also { offered += uri }
        })
        try {
            assertEquals(emptyMap<String, String>(), drill("cancellation in the body") { platformClient() })
        } finally {
            ResponseCache.setDefault(null)
        }
        assertEquals(emptyList<URI>(), offered)
    }
}
