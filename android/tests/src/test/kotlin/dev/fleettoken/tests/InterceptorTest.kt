package dev.fleettoken.tests

import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.FleetTokenInterceptor
import dev.fleettoken.TokenScope
import okhttp3.Request
import okhttp3.RequestBody
import okhttp3.mockwebserver.Dispatcher
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import okhttp3.mockwebserver.RecordedRequest
import okio.BufferedSink
import org.junit.Assert.assertEquals
import org.junit.Assert.assertNotEquals
import org.junit.Assert.assertNull
import org.junit.Assert.assertThrows
import org.junit.Assert.assertTrue
import org.junit.Rule
import org.junit.Test
import java.io.IOException
import java.util.concurrent.atomic.AtomicInteger

class InterceptorTest : AndroidTest() {
    @get:Rule val server = MockWebServer()

    private fun url(host: String = "127.0.0.1") = "http://$host:${server.port}/"

    private fun call(broker: FleetTokenBroker, url: String = url(), body: RequestBody? = null) =
        call(FleetTokenInterceptor(broker, van, setOf("127.0.0.1")), url, body)

    private fun call(interceptor: FleetTokenInterceptor, url: String = url(), body: RequestBody? = null): Int {
        val client = Provider.client.newBuilder().addInterceptor(interceptor)
        val request = Request.Builder().url(url).apply { body?.let(::post) }
        return client.build().newCall(request.build()).execute().use { it.code }
    }

    private fun answer(vararg codes: Int) = codes.forEach { server.enqueue(MockResponse().setResponseCode(it)) }

    private fun sent() = List(server.requestCount) { server.takeRequest().getHeader("Authorization") }

    @Test
    fun theStandInAcceptsTheCall() = assertEquals(200, call(broker(), "${Provider.url}/fleet-engine/vehicles/van"))

    @Test
    fun theScopeIsAskedForAtEachRequest() {
        val interceptor =
            FleetTokenInterceptor(broker(), setOf("127.0.0.1")) { TokenScope.driver(it.url.pathSegments.last()) }
        listOf("van", "truck").forEach {
            assertEquals(200, call(interceptor, "${Provider.url}/fleet-engine/vehicles/$it"))
        }
    }

    @Test
    fun withNoScopeTheCallFailsAsIo() {
        mapOf<String, () -> TokenScope?>("no scope" to { null }, "IllegalStateException" to { error("SECRET") })
            .forEach { (says, scope) ->
                val interceptor = FleetTokenInterceptor(broker(), setOf("127.0.0.1")) { scope() }
                val error = assertThrows(IOException::class.java) { call(interceptor) }
                assertFails<FleetTokenException.Invalid>(says) { throw error.cause!! }
            }
        assertEquals(0, server.requestCount)
    }

    @Test
    fun aRequestIsNotRetriedAsTheNextUserNorIsItsTokenAskedFor() {
        val fetches = AtomicInteger()
        val broker = broker { headers { mapOf("X-Fetch" to "${fetches.incrementAndGet()}") } }
        server.dispatcher = object : Dispatcher() {
            override fun dispatch(request: RecordedRequest) =
                MockResponse().setResponseCode(401).also { broker.signIn("bob") }
        }
        assertEquals(401, call(broker))
        assertEquals(1 to 1, server.requestCount to fetches.get())
    }

    @Test
    fun anotherHostGetsNoToken() {
        answer(200)
        call(broker(), url("localhost"))
        assertNull(sent().single())
    }

    @Test
    fun aRedirectToAnotherHostCarriesNoTokenAndItsRejectionDropsNone() {
        val broker = broker()
        server.enqueue(MockResponse().setResponseCode(302).setHeader("Location", url("localhost")))
        answer(401)
        assertEquals(401, call(broker))
        assertEquals(listOf(broker.tokenBlocking(van).bearer, null), sent())
    }

    @Test
    fun a401IsRetriedOnceWithANewToken() {
        answer(401, 401, 200)
        assertEquals(401, call(broker()))
        assertEquals(2, sent().filterNotNull().distinct().size)
    }

    @Test
    fun aBodyThatCannotBeSentTwiceIsNotRetried() {
        val once = object : RequestBody() {
            override fun contentType() = null

            override fun isOneShot() = true

            override fun writeTo(sink: BufferedSink) = sink.writeUtf8("x").flush()
        }
        val broker = broker()
        answer(401)
        assertEquals(401, call(broker, body = once))
        assertNotEquals(sent().single(), broker.tokenBlocking(van).bearer)
    }

    @Test
    fun withNoTokenTheCallFailsAsIo() {
        Provider.order("""{"status":403}""")
        assertTrue(assertThrows(IOException::class.java) { call(broker()) }.cause is FleetTokenException.Unauthorized)
        assertEquals(0, server.requestCount)
    }
}
