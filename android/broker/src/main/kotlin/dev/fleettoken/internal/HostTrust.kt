package dev.fleettoken.internal

import android.net.http.X509TrustManagerExtensions
import java.lang.reflect.InvocationTargetException
import java.lang.reflect.Method
import java.net.Socket
import java.security.cert.CertificateException
import java.security.cert.X509Certificate
import javax.net.ssl.SSLEngine
import javax.net.ssl.X509ExtendedTrustManager
import javax.net.ssl.X509TrustManager

/**
 * How Android's manager, to which an app's may pass the call, declines to judge without a host once the app has a
 * `domain-config`. It says nothing of the certificates, so the form that takes the connection then decides.
 */
private const val NEEDS_THE_HOST = "Domain specific configurations require"

/**
 * Asks [manager] about [host]'s certificates in every way in which it may keep pins.
 *
 * Besides `checkServerTrusted(chain, authType)`, a manager may have a form that takes the host's name, which Android
 * finds by reflection, and an `X509ExtendedTrustManager` has forms that take the connection. The library's R8 rules
 * keep the first of those in a shrunk app.
 */
internal class HostTrust(
    private val manager: X509TrustManager,
    private val host: String,
    private val onAndroid: Boolean,
    private val isTheSystems: Boolean = manager.isTheSystems,
) : X509ExtendedTrustManager() {
    override fun checkServerTrusted(chain: Array<X509Certificate>, authType: String) {
        if (isTheSystems) checkWithSystem(chain, authType) else checkWithApp(chain, authType)
    }

    override fun checkServerTrusted(chain: Array<X509Certificate>, authType: String, socket: Socket?): Unit =
        checkEveryForm(chain, authType) { checkServerTrusted(chain, authType, socket) }

    override fun checkServerTrusted(chain: Array<X509Certificate>, authType: String, engine: SSLEngine?): Unit =
        checkEveryForm(chain, authType) { checkServerTrusted(chain, authType, engine) }

    override fun getAcceptedIssuers(): Array<X509Certificate> = manager.acceptedIssuers

    override fun checkClientTrusted(chain: Array<X509Certificate>, authType: String): Unit = neverAServer()

    override fun checkClientTrusted(chain: Array<X509Certificate>, authType: String, socket: Socket?): Unit =
        neverAServer()

    override fun checkClientTrusted(chain: Array<X509Certificate>, authType: String, engine: SSLEngine?): Unit =
        neverAServer()

    private fun checkEveryForm(
        chain: Array<X509Certificate>,
        authType: String,
        withConnection: X509ExtendedTrustManager.() -> Unit,
    ) {
        val extended = manager.needingConnection() ?: return checkServerTrusted(chain, authType)
        try {
            checkServerTrusted(chain, authType)
        } catch (refusal: CertificateException) {
            if (!refusal.message.orEmpty().startsWith(NEEDS_THE_HOST)) throw refusal
        }
        extended.withConnection()
    }

    /** The methods of Android's own managers are hidden from an app's reflection. */
    private fun checkWithSystem(chain: Array<X509Certificate>, authType: String) {
        val withHost = if (onAndroid) runCatching { X509TrustManagerExtensions(manager) }.getOrNull() else null
        if (withHost == null) {
            manager.checkServerTrusted(chain, authType)
        } else {
            withHost.checkServerTrusted(chain, authType, host)
        }
    }

    private fun checkWithApp(chain: Array<X509Certificate>, authType: String) {
        val withHost = hostForm() ?: return manager.checkServerTrusted(chain, authType)
        try {
            // The method is public, but its class need not be.
            withHost.apply { isAccessible = true }.invoke(manager, chain, authType, host)
        } catch (error: InvocationTargetException) {
            throw error.targetException
        }
    }

    private fun hostForm(): Method? = try {
        val text = String::class.java
        manager.javaClass.getMethod("checkServerTrusted", Array<X509Certificate>::class.java, text, text)
    } catch (_: NoSuchMethodException) {
        null
    }

    private fun neverAServer(): Nothing = throw UnsupportedOperationException("the broker accepts no connections")
}

/** This manager, if it may keep pins in the forms that take a connection. The core's own client has none to give it. */
internal fun X509TrustManager.needingConnection(): X509ExtendedTrustManager? =
    if (isTheSystems) null else this as? X509ExtendedTrustManager

/** Whether Android or Java made this manager. Those apply the same pins whether they get a host or a connection. */
private val X509TrustManager.isTheSystems: Boolean
    get() = javaClass.classLoader == X509TrustManager::class.java.classLoader
