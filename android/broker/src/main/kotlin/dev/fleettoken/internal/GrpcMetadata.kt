package dev.fleettoken.internal

import dev.fleettoken.FleetToken
import dev.fleettoken.FleetTokenException
import dev.fleettoken.FleetTokenProvider
import io.grpc.CallCredentials.MetadataApplier
import io.grpc.CallCredentials.RequestInfo
import io.grpc.Metadata
import io.grpc.SecurityLevel
import io.grpc.Status
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.launch

/**
 * Gives a gRPC call the token that [getToken] gives, or else fails the call. It returns without waiting.
 *
 * [onSend] is told of a token just before that goes out, and never of one that is held back.
 */
internal fun FleetTokenProvider.authorize(
    call: RequestInfo,
    applier: MetadataApplier,
    onSend: (FleetToken) -> Unit = {},
    getToken: suspend () -> FleetToken,
) {
    Background.scope.launch(start = CoroutineStart.UNDISPATCHED) {
        runCatching {
            val token = getToken()
            if (call.securityLevel != SecurityLevel.PRIVACY_AND_INTEGRITY) checkCleartext(call.host)
            onSend(token)
            Metadata().apply { put(Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER), token.bearer) }
        }.fold(applier::apply) { error ->
            // The text of any other exception is the app's, and may hold a secret.
            val cause = error as? FleetTokenException
                ?: FleetTokenException.Invalid("the app's token provider threw ${error.javaClass.name}")
            val status = if (cause is FleetTokenException.Unavailable) Status.UNAVAILABLE else Status.UNAUTHENTICATED
            applier.fail(status.withDescription("no Fleet Engine token: ${cause.message}").withCause(cause))
        }
    }
}

/** The authority without its port, and an IPv6 address without its brackets. */
private val RequestInfo.host: String
    get() = authority.run { if (startsWith('[')) drop(1).substringBefore(']') else substringBefore(':') }
