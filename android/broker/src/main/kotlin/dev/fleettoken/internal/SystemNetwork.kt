package dev.fleettoken.internal

import dev.fleettoken.internal.core.CoreCause
import dev.fleettoken.internal.core.CoreNetwork
import dev.fleettoken.internal.core.CoreNetworkFault
import java.net.InetSocketAddress
import java.net.Proxy
import java.net.ProxySelector
import java.net.URI
import java.security.KeyStore
import java.security.cert.CertificateException
import java.security.cert.CertificateFactory
import java.security.cert.X509Certificate
import javax.net.ssl.TrustManagerFactory
import javax.net.ssl.X509TrustManager

/** The app's trust and the system's proxy, for the core's HTTP client. The core checks the host name itself. */
internal class SystemNetwork(private val chosen: X509TrustManager?, private val onAndroid: Boolean) : CoreNetwork {
    override fun distrust(chain: List<ByteArray>, host: String): CoreNetworkFault? = guardedOffThread {
        try {
            val factory = CertificateFactory.getInstance("X.509")
            val certificates = chain.map { factory.generateCertificate(it.inputStream()) as X509Certificate }
            HostTrust(chosen ?: defaultManager(), host, onAndroid)
                .checkServerTrusted(certificates.toTypedArray(), KEY_EXCHANGE)
            null
        } catch (error: CertificateException) {
            CoreNetworkFault(causeOf(error), "says the app's trust manager")
        } catch (error: Throwable) {
            CoreNetworkFault(CoreCause.UNTRUSTED, "the app's trust manager threw ${error.javaClass.name}")
        }
    }

    /** A PAC file names several. The core's client cannot speak SOCKS. */
    override fun proxiesFor(origin: String): List<String?> = guardedOffThread {
        val proxies = ProxySelector.getDefault()?.select(URI(origin)).orEmpty().ifEmpty { listOf(Proxy.NO_PROXY) }
        proxies.filter { it.type() != Proxy.Type.SOCKS }.map { proxy ->
            (proxy.address() as? InetSocketAddress)?.run { "${URI("http", null, hostString, port, null, null, null)}" }
        }
    }

    private fun defaultManager(): X509TrustManager {
        val factory = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm())
        factory.init(null as KeyStore?)
        return factory.trustManagers.filterIsInstance<X509TrustManager>().first()
    }
}

/** What Java itself passes for TLS 1.3, where the cipher suite names no key exchange. */
private const val KEY_EXCHANGE = "UNKNOWN"
