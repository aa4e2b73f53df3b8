package dev.fleettoken.tests

import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenScope
import dev.fleettoken.testing.TestClock
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import okhttp3.tls.HandshakeCertificates
import okhttp3.tls.HeldCertificate
import org.junit.Assert.assertEquals
import org.junit.Rule
import org.junit.Test
import java.net.Socket
import java.security.cert.CertPathValidatorException
import java.security.cert.CertificateException
import java.security.cert.X509Certificate
import javax.net.ssl.SSLEngine
import javax.net.ssl.SSLSocket
import javax.net.ssl.X509ExtendedTrustManager
import javax.net.ssl.X509TrustManager

private typealias Chain = Array<X509Certificate>

/** It trusts any chain, and checks no host name, except that its form named [pinsIn] throws [error]. */
private open class ExtendedManager(
    private val pinsIn: String? = null,
    private val error: Throwable = CertificateException("Pin verification failed"),
) : X509ExtendedTrustManager() {
    val peers = mutableListOf<String>()

    protected fun check(form: String) {
        if (form == pinsIn) throw error
    }

    override fun checkServerTrusted(chain: Chain, authType: String) = check("plain")

    override fun checkServerTrusted(chain: Chain, authType: String, socket: Socket) {
        peers += (socket as SSLSocket).handshakeSession.peerHost
        check("connection")
    }

    override fun checkServerTrusted(chain: Chain, authType: String, engine: SSLEngine) = check("connection")

    override fun checkClientTrusted(chain: Chain, authType: String) = error("not a server")

    override fun checkClientTrusted(chain: Chain, authType: String, socket: Socket) = error("not a server")

    override fun checkClientTrusted(chain: Chain, authType: String, engine: SSLEngine) = error("not a server")

    override fun getAcceptedIssuers() = emptyArray<X509Certificate>()
}

private class ExtendedManagerWithHost(pinsIn: String) : ExtendedManager(pinsIn) {
    @Suppress("unused", "UNUSED_PARAMETER")
    fun checkServerTrusted(chain: Chain, authType: String, host: String) = chain.toList().also { check("host") }
}

/** It passes each form on to Android's manager, which refuses the plain form in an app with a `domain-config`. */
private class DelegatingManager(pinsIn: String? = null) : ExtendedManager(pinsIn) {
    override fun checkServerTrusted(chain: Chain, authType: String) =
        throw CertificateException("Domain specific configurations require that hostname aware checks are used")
}

/** Wherever an app's trust manager keeps its pins, they are checked, through each client. */
class PinsTest {
    @get:Rule val server = MockWebServer()

    private val clock = TestClock()
    private val van = TokenScope.driver("van")
    private val token = clock.token(van)
    private val clients = listOf<FleetTokenBroker.Builder.() -> Unit>({}, { platformClient() })

    private fun serve(name: String = "localhost") {
        val leaf = HeldCertificate.Builder().addSubjectAlternativeName(name).build()
        server.useHttps(HandshakeCertificates.Builder().heldCertificate(leaf).build().sslSocketFactory(), false)
        repeat(8) { server.enqueue(MockResponse().setBody(token)) }
    }

    private fun fetch(manager: X509TrustManager, configure: FleetTokenBroker.Builder.() -> Unit) =
        clock.builder("https://localhost:${server.port}/token").timeout(EMULATED_TIMEOUT).trustManager(manager)
            .apply(configure).build().use { it.apply { signIn("alice") }.tokenBlocking(van).value }

    private fun assertRejects(says: String, manager: X509TrustManager) {
        clients.forEach { assertFails<FleetTokenException.Unavailable>(says) { fetch(manager, it) } }
        assertEquals(0, server.requestCount)
    }

    private fun plain(manager: X509TrustManager) = object : X509TrustManager by manager {}

    @Test
    fun pinsInAnyFormOfAnExtendedManagerAreChecked() {
        serve()
        listOf("plain", "connection").forEach { assertRejects("pins", ExtendedManager(it)) }
        listOf("host", "connection").forEach { assertRejects("pins", ExtendedManagerWithHost(it)) }
    }

    @Test
    fun pinsInTheFormThatTakesTheHostAreChecked() {
        serve()
        val manager = object : X509TrustManager by ExtendedManager() {
            @Suppress("unused", "UNUSED_PARAMETER")
            fun checkServerTrusted(chain: Chain, authType: String, host: String): List<X509Certificate> =
                if (host == "localhost") throw CertificateException("Pin verification failed") else chain.toList()
        }
        assertRejects("pins", manager)
    }

    @Test
    fun aManagerThatCannotAnswerWithoutTheHostIsAskedWithTheConnection() {
        serve()
        assertRejects("pins", DelegatingManager("connection"))
        assertRejects("certificate", plain(DelegatingManager()))
        clients.forEach { assertEquals(token, fetch(DelegatingManager(), it)) }
    }

    @Test
    fun anExtendedManagerIsShownTheConnectionAndMayAcceptIt() {
        serve()
        val manager = ExtendedManager()
        clients.forEach { assertEquals(token, fetch(manager, it)) }
        assertEquals(listOf("localhost", "localhost"), manager.peers)
    }

    @Test
    fun aManagerThatTrustsAnyChainDoesNotTurnOffTheCheckOfTheHostName() {
        serve("api.example")
        listOf(ExtendedManager(), plain(ExtendedManager())).forEach { assertRejects("host name", it) }
    }

    @Test
    fun anExtendedManagerBesideAProxysPasswordIsInvalid() {
        assertFails<FleetTokenException.Invalid>("password") {
            fetch(ExtendedManager()) { proxy("http://user:SECRET@localhost:${server.port}") }
        }
    }

    @Test
    fun aStapledOcspReplyThatIsOutOfDateNamesTheClock() {
        serve()
        val stale = CertPathValidatorException("Response is unreliable: its validity interval is out-of-date")
        assertRejects("clock", plain(ExtendedManager("plain", CertificateException("Chain validation failed", stale))))
    }

    @Test
    fun aManagerThatCrashesTrustsNobodyAndItsErrorIsNamed() {
        serve()
        assertRejects("java.lang.StackOverflowError", plain(ExtendedManager("plain", StackOverflowError("SECRET"))))
    }
}
