package dev.fleettoken.tests

import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.FleetTokenInterceptor
import dev.fleettoken.TokenScope
import dev.fleettoken.testing.TestClock
import okhttp3.Cache
import okhttp3.Call
import okhttp3.CertificatePinner
import okhttp3.Connection
import okhttp3.EventListener
import okhttp3.OkHttpClient
import okhttp3.Protocol
import okhttp3.Request
import okhttp3.internal.http2.Http2Stream
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import okhttp3.mockwebserver.RecordedRequest
import okhttp3.mockwebserver.internal.duplex.DuplexResponseBody
import okhttp3.tls.HandshakeCertificates
import okhttp3.tls.HeldCertificate
import okio.buffer
import org.junit.Assert.assertEquals
import org.junit.Assert.assertFalse
import org.junit.Assert.assertTrue
import org.junit.Rule
import org.junit.Test
import org.junit.rules.TemporaryFolder
import java.net.Socket
import java.util.concurrent.CopyOnWriteArrayList
import java.util.concurrent.LinkedBlockingQueue

/** The app's own OkHttp client, against a server that speaks HTTP/2 and demands a client certificate. */
class OkHttpTest {
    @get:Rule val server = MockWebServer()

    @get:Rule val folder = TemporaryFolder()

    private val clock = TestClock()
    private val van = TokenScope.driver("van")
    private val root = HeldCertificate.Builder().certificateAuthority(0).build()
    private val phone = HeldCertificate.Builder().signedBy(root).build()
    private val backend = HeldCertificate.Builder().addSubjectAlternativeName("localhost").signedBy(root).build()
    private val url get() = "https://localhost:${server.port}/token?key=SECRET"

    init {
        server.useHttps(identity(backend).sslSocketFactory(), false)
        server.requireClientAuth()
    }

    private fun identity(held: HeldCertificate) =
        HandshakeCertificates.Builder().addTrustedCertificate(root.certificate).heldCertificate(held).build()

    private fun okHttp(pinned: HeldCertificate = backend) = OkHttpClient.Builder()
        .readTimeout(EMULATED_TIMEOUT)
        .run { identity(phone).let { sslSocketFactory(it.sslSocketFactory(), it.trustManager) } }
        .certificatePinner(
            CertificatePinner.Builder().add("localhost", CertificatePinner.pin(pinned.certificate)).build(),
        )

    private fun builder() = clock.builder(url).timeout(EMULATED_TIMEOUT)

    private fun fetch(configure: FleetTokenBroker.Builder.() -> Unit) =
        builder().apply(configure).build().use { it.apply { signIn("alice") }.tokenBlocking(van).value }

    private fun cacheHolds(text: String) = folder.root.walk().any { it.isFile && text in it.readText() }

    @Test
    fun itFetchesOverHttp2WithTheAppsCertificateAndInterceptorsAndLeavesNoTokenOnDisk() {
        val protocols = mutableListOf<Protocol>()
        val okHttp = okHttp().cache(Cache(folder.root, 1_000_000))
            .addInterceptor { it.proceed(it.request().newBuilder().header("X-App", "intercepted").build()) }
            .addNetworkInterceptor { chain -> chain.proceed(chain.request()).also { protocols += it.protocol } }
            .build()
        val token = clock.token(van)
        repeat(2) { server.enqueue(MockResponse().setHeader("Cache-Control", "max-age=3600").setBody(token)) }

        assertEquals(token, fetch { client(okHttp) })
        val request = server.takeRequest()
        assertEquals(listOf(Protocol.HTTP_2), protocols)
        assertEquals("intercepted", request.getHeader("X-App"))
        assertEquals(phone.certificate, request.handshake!!.peerCertificates.first())
        assertFalse(cacheHolds(token))

        // The app's own call shows that this cache would have kept it.
        okHttp.newCall(Request.Builder().url(url).build()).execute().use { it.body!!.string() }
        assertTrue(cacheHolds(token))
    }

    /** HTTP/2 may end a reply with a frame of its own. OkHttp is done with the connection before that frame comes. */
    @Test
    fun aReplyWhoseEndComesAfterItsLastByteIsKeptAndThenItsConnectionIsClosed() {
        val token = clock.token(van)
        val (sockets, released) = CopyOnWriteArrayList<Socket>() to LinkedBlockingQueue<Unit>()
        val listener = object : EventListener() {
            override fun connectionReleased(call: Call, connection: Connection) {
                sockets += connection.socket()
                released += Unit
            }
        }
        val lateEnd = object : DuplexResponseBody {
            override fun onRequest(request: RecordedRequest, http2Stream: Http2Stream) {
                http2Stream.getSink().buffer().use {
                    it.writeUtf8(token).flush()
                    released.next()
                }
            }
        }
        // Enough for the quick retries, so that a broker that drops these fails at once.
        repeat(3) { server.enqueue(MockResponse().setBody(lateEnd).setHeader("Content-Length", token.length)) }

        assertEquals(token, fetch { client(okHttp().eventListener(listener).build()) })
        assertEquals(listOf(true), sockets.map(Socket::isClosed))
    }

    @Test
    fun theAppsPinsApply() {
        assertFails<FleetTokenException.Unavailable>("pins") { fetch { client(okHttp(pinned = phone).build()) } }
        assertEquals(0, server.requestCount)
    }

    @Test
    fun aSettingThatTheClientCannotHonourIsInvalid() {
        val okHttp = okHttp().build()
        assertFails<FleetTokenException.Invalid>("a proxy") { fetch { client(okHttp).proxy("http://localhost:1") } }
        assertFails<FleetTokenException.Invalid>("a trust manager") {
            fetch { client(okHttp).trustManager(identity(phone).trustManager) }
        }
        assertFails<FleetTokenException.Invalid>("password") {
            fetch { platformClient().proxy("http://user:SECRET@localhost:1") }
        }
        assertFails<FleetTokenException.Invalid>("body template") { fetch { client(okHttp).body("{SECRET}") } }
        assertFails<FleetTokenException.Invalid>("status") { fetch { client(okHttp).renewOn(70_000) } }
    }

    @Test
    fun whatAnInterceptorThrowsIsNamedByItsClassAlone() {
        val okHttp = okHttp().addInterceptor { error("SECRET") }.build()
        val error = assertFails<FleetTokenException.Unavailable>("IllegalStateException") { fetch { client(okHttp) } }
        assertTrue(error.message, "the app's HTTP client" in error.message)
    }

    @Test
    fun theBrokersOwnInterceptorLetsItsFetchThrough() {
        lateinit var broker: FleetTokenBroker
        val okHttp = okHttp().addInterceptor { FleetTokenInterceptor(broker, van, setOf("localhost")).intercept(it) }
        broker = builder().client(okHttp.build()).build().apply { signIn("alice") }
        val token = clock.token(van).also { server.enqueue(MockResponse().setBody(it)) }
        assertEquals(token, broker.use { it.tokenBlocking(van).value })
    }
}
