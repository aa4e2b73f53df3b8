package dev.fleettoken.tests

import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import okhttp3.mockwebserver.MockResponse
import okhttp3.mockwebserver.MockWebServer
import okhttp3.tls.HandshakeCertificates
import okhttp3.tls.HeldCertificate
import org.junit.Assert.assertEquals
import org.junit.Assert.assertTrue
import org.junit.Rule
import org.junit.Test
import org.robolectric.annotation.Config
import java.io.IOException
import java.net.InetSocketAddress
import java.net.Proxy
import java.net.ProxySelector
import java.net.Socket
import java.net.SocketAddress
import java.net.URI
import java.security.cert.CertificateException
import java.security.cert.X509Certificate
import javax.net.ssl.X509TrustManager

/** Like Android's own manager, it has the method that `X509TrustManagerExtensions` looks for. */
class HostAwareTrust(private val plain: X509TrustManager) : X509TrustManager by plain {
    val hosts = mutableListOf<String>()

    fun checkServerTrusted(chain: Array<X509Certificate>, authType: String, host: String): List<X509Certificate> {
        hosts += host
        plain.checkServerTrusted(chain, authType)
        return chain.toList()
    }

    fun isSameTrustConfiguration(first: String, second: String) = first == second
}

private const val DAY_MS = 86_400_000L

class NetworkTest : AndroidTest() {
    @get:Rule val server = MockWebServer()

    private val root = HeldCertificate.Builder().certificateAuthority(1).build()
    private val trust = HandshakeCertificates.Builder().addTrustedCertificate(root.certificate).build().trustManager

    private fun fetchOverTls(name: String, daysLeft: Int = 1, configure: FleetTokenBroker.Builder.() -> Unit) {
        val end = System.currentTimeMillis() + daysLeft * DAY_MS
        val intermediate = HeldCertificate.Builder().certificateAuthority(0).signedBy(root).build()
        val leaf = HeldCertificate.Builder().addSubjectAlternativeName(name).signedBy(intermediate)
            .validityInterval(end - 2 * DAY_MS, end).build()
        val identity = HandshakeCertificates.Builder().heldCertificate(leaf, intermediate.certificate).build()
        server.useHttps(identity.sslSocketFactory(), false)
        server.enqueue(MockResponse().setBody(clock.token(van)))
        broker("https://localhost:${server.port}/token", configure).tokenBlocking(van)
    }

    @Test
    fun aGoodChainIsJudgedByTheAppsTrustManager() {
        fetchOverTls("localhost") { trustManager(trust) }
        assertEquals("/token", server.takeRequest().path)
    }

    @Test
    fun aManagerWithRulesForEachDomainIsToldTheHost() {
        val manager = HostAwareTrust(trust)
        fetchOverTls("localhost") { trustManager(manager) }
        assertEquals(listOf("localhost"), manager.hosts)
    }

    /** No manager of Android's own runs here, so the wrapper is told to take this one for it. */
    @Test
    @Config(sdk = [26, 35])
    fun theSystemsManagerIsToldTheHostSoThatItAppliesTheAppsPins() {
        val manager = HostAwareTrust(trust)
        val constructor = Class.forName("dev.fleettoken.internal.HostTrust").constructors.first {
            it.parameterCount == 4
        }
        val wrapper = constructor.newInstance(manager, "api.example", true, true) as X509TrustManager
        wrapper.checkServerTrusted(arrayOf(HeldCertificate.Builder().signedBy(root).build().certificate), "ECDHE_ECDSA")
        assertEquals(listOf("api.example"), manager.hosts)
    }

    @Test
    fun theDefaultManagerRejectsAnUnknownCa() {
        assertFails<FleetTokenException.Unavailable>("unknown CA") { fetchOverTls("localhost") {} }
    }

    @Test
    fun anExpiredCertificateAWrongDateAndAPinMismatchAreToldApart() {
        val pinning = object : X509TrustManager by trust {
            override fun checkServerTrusted(chain: Array<X509Certificate>, authType: String) =
                throw CertificateException("Pin verification failed")
        }
        for ((says, daysLeft, manager) in listOf(
            Triple("has expired", -1, trust),
            Triple("not valid yet", 3, trust),
            Triple("pins", 1, pinning),
        )) {
            assertFails<FleetTokenException.Unavailable>(says) {
                fetchOverTls("localhost", daysLeft) { trustManager(manager) }
            }
        }
    }

    @Test
    fun aProxyThatIsSetIsUsed() {
        server.enqueue(MockResponse().setBody(clock.token(van)))
        broker { proxy("http://localhost:${server.port}") }.tokenBlocking(van)
        assertTrue(server.takeRequest().requestLine.startsWith("GET ${Provider.url}/token/driver/van"))
    }

    @Test
    fun aTrustedChainForAnotherHostIsRejected() {
        assertFails<FleetTokenException.Unavailable>("host name") {
            fetchOverTls("api.example") { trustManager(trust) }
        }
    }

    @Test
    fun eachOfTheSystemsProxiesIsTried() {
        val before = ProxySelector.getDefault()
        // It holds a port, and listens for nothing.
        val dead = Socket().apply { bind(InetSocketAddress("127.0.0.1", 0)) }
        val proxies = listOf(dead.localPort, server.port)
            .map { Proxy(Proxy.Type.HTTP, InetSocketAddress.createUnresolved("localhost", it)) }
        server.enqueue(MockResponse().setBody(clock.token(van)))
        ProxySelector.setDefault(object : ProxySelector() {
            override fun select(uri: URI) = proxies

            override fun connectFailed(uri: URI, address: SocketAddress, error: IOException) = Unit
        })
        try {
            broker().tokenBlocking(van)
        } finally {
            ProxySelector.setDefault(before)
            dead.close()
        }
        assertTrue(server.takeRequest().requestLine.startsWith("GET ${Provider.url}/token/driver/van"))
    }
}
