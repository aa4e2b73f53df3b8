package dev.fleettoken.tests

import java.security.cert.CertificateException
import java.security.cert.X509Certificate
import javax.net.ssl.X509TrustManager

/** [SmallApp]'s trust manager. Its pins, which match nothing, are in a method that no code calls. */
class SmallAppPins : X509TrustManager {
    @Suppress("unused", "UNUSED_PARAMETER")
    fun checkServerTrusted(chain: Array<X509Certificate>, authType: String, host: String): List<X509Certificate> =
        throw CertificateException("Pin verification failed")

    override fun checkServerTrusted(chain: Array<X509Certificate>, authType: String) = Unit

    override fun checkClientTrusted(chain: Array<X509Certificate>, authType: String) = Unit

    override fun getAcceptedIssuers() = emptyArray<X509Certificate>()
}
