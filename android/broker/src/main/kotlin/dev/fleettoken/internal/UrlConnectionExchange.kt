package dev.fleettoken.internal

import dev.fleettoken.internal.core.CoreIncoming
import dev.fleettoken.internal.core.CoreRequest
import java.io.EOFException
import java.io.InterruptedIOException
import java.net.HttpURLConnection
import java.net.InetSocketAddress
import java.net.ProtocolException
import java.net.Proxy
import java.net.URI
import java.net.URL
import javax.net.ssl.HostnameVerifier
import javax.net.ssl.HttpsURLConnection
import javax.net.ssl.SSLContext
import javax.net.ssl.X509TrustManager

/**
 * Goes through the platform's `HttpURLConnection`, which obeys the app's network security config.
 *
 * On Android it can be cancelled at any time. A desktop's Java, which only tests meet, cannot cancel a read of a body.
 */
internal class UrlConnectionExchange(private val request: CoreRequest, private val connection: HttpURLConnection) :
    Exchange {
    init {
        connection.instanceFollowRedirects = false
        connection.useCaches = false
        connection.connectTimeout = CONNECT_TIMEOUT_MS
        connection.requestMethod = request.method
        connection.doOutput = request.body != null
        request.headers.forEach { connection.addRequestProperty(it.name, it.value) }
        // The platform's pool is the whole process's, so this is the only way to leave nothing in it.
        connection.setRequestProperty("Connection", "close")
    }

    @Volatile private var isCancelled = false

    override fun run(reply: CoreIncoming) {
        connection.connect()
        if (isCancelled) {
            // Until there was a connection, `cancel` had nothing to close.
            connection.disconnect()
            throw InterruptedIOException()
        }
        request.body?.let { body -> connection.outputStream.use { it.write(body) } }
        val status = connection.responseCode.takeIf { it > 0 } ?: throw ProtocolException()
        // The status line is among the fields, with no name.
        val headers = connection.headerFields.filterKeys { it != null }
            .flatMap { (name, values) -> values.map { coreHeader(name, it) } }
        if (!reply.head(status, headers)) return
        val length = (if (status < 400) connection.inputStream else connection.errorStream)?.let(reply::readFrom)
        // A desktop's Java takes a lost connection for the end of the body.
        if (length != null && length < connection.contentLengthLong) throw EOFException()
    }

    override fun cancel() {
        isCancelled = true
        connection.disconnect()
    }
}

/** How long one address or proxy gets to connect, before the next is tried. */
private const val CONNECT_TIMEOUT_MS = 10_000

/** A connection to [url] that has not been opened yet. */
internal fun platformConnection(url: URL, proxy: String?, trust: X509TrustManager?): HttpURLConnection {
    val address = proxy?.let(::URI)?.run { InetSocketAddress.createUnresolved(host, if (port < 0) 80 else port) }
    val connection = address?.let { url.openConnection(Proxy(Proxy.Type.HTTP, it)) } ?: url.openConnection()
    if (trust != null && connection is HttpsURLConnection) {
        val tls = SSLContext.getInstance("TLS").apply { init(null, arrayOf(trust), null) }
        connection.sslSocketFactory = tls.socketFactory
        // With its default verifier, a desktop's Java would leave the host name to the trust manager.
        val verifier = connection.hostnameVerifier
        connection.hostnameVerifier = HostnameVerifier { name, session -> verifier.verify(name, session) }
    }
    return connection as HttpURLConnection
}
