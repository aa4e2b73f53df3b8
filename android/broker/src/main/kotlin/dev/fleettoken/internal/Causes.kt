package dev.fleettoken.internal

import dev.fleettoken.internal.core.CoreCause
import java.net.ConnectException
import java.net.NoRouteToHostException
import java.net.SocketTimeoutException
import java.net.UnknownHostException
import java.security.cert.CertificateException
import java.security.cert.CertificateExpiredException
import java.security.cert.CertificateNotYetValidException
import javax.net.ssl.SSLPeerUnverifiedException

/**
 * What a client's or a trust manager's exception means. Its text may hold the URL, so only this crosses to the core.
 *
 * Where there is no type to go by, the words are those of Android's Conscrypt, of OkHttp and of a desktop's Java.
 */
internal fun causeOf(error: Throwable): CoreCause {
    val chain = error.withCauses()
    fun says(vararg words: String): Boolean =
        chain.any { link -> words.any { link.message.orEmpty().contains(it, ignoreCase = true) } }
    return when {
        chain.any { it is CertificateExpiredException } -> CoreCause.EXPIRED
        chain.any { it is CertificateNotYetValidException } -> CoreCause.NOT_YET_VALID
        says("validity interval is out-of-date") -> CoreCause.STALE_OCSP_REPLY
        says("Pin verification failed", "Certificate pinning failure") -> CoreCause.PIN_MISMATCH
        says("Trust anchor for", "unable to find valid certification path") -> CoreCause.UNKNOWN_CA
        error is SSLPeerUnverifiedException -> CoreCause.WRONG_HOST
        says("No subject alternative", "No name matching", "HTTPS hostname") -> CoreCause.WRONG_HOST
        chain.any { it is CertificateException } -> CoreCause.UNTRUSTED
        says("certificate_required", "bad_certificate") -> CoreCause.CLIENT_CERTIFICATE
        says("handshake_failure", "protocol_version") -> CoreCause.NO_COMMON_CIPHER
        says("wrong_version_number", "TLS packet header", "unrecognized SSL message") -> CoreCause.NOT_TLS
        says("Cleartext HTTP traffic", "CLEARTEXT communication") -> CoreCause.CLEARTEXT_FORBIDDEN
        error is UnknownHostException -> CoreCause.NO_SUCH_HOST
        error is ConnectException || error is NoRouteToHostException -> CoreCause.NO_CONNECTION
        error is SocketTimeoutException -> CoreCause.TIMED_OUT
        else -> CoreCause.OTHER
    }
}

/** This error, its cause, and so on. The list is cut short because causes can form a loop. */
internal fun Throwable.withCauses(): List<Throwable> = generateSequence(this, Throwable::cause).take(16).toList()
