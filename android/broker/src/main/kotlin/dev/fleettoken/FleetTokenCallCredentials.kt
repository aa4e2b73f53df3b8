package dev.fleettoken

import dev.fleettoken.internal.Background
import dev.fleettoken.internal.scopeFor
import io.grpc.CallCredentials
import io.grpc.Metadata
import io.grpc.Status
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.launch
import java.util.concurrent.Executor
import java.util.function.Function

/**
 * Attaches a token to gRPC calls, without blocking a thread. The app supplies gRPC 1.58 or later.
 *
 * A call that can get no token ends as `UNAVAILABLE` if retrying may help, else as `UNAUTHENTICATED`, with the
 * [FleetTokenException] as its cause.
 *
 * @param scopeOf is asked at each call, and must not block. If it gives null or throws, the call fails.
 */
public class FleetTokenCallCredentials(
    private val broker: FleetTokenBroker,
    private val scopeOf: Function<RequestInfo, TokenScope?>,
) : CallCredentials() {
    /** Uses one [scope] for every call. */
    public constructor(broker: FleetTokenBroker, scope: TokenScope) : this(broker, Function { scope })

    private val key: Metadata.Key<String> = Metadata.Key.of("authorization", Metadata.ASCII_STRING_MARSHALLER)

    override fun applyRequestMetadata(info: RequestInfo, executor: Executor, applier: MetadataApplier) {
        Background.scope.launch(start = CoroutineStart.UNDISPATCHED) {
            try {
                applier.apply(Metadata().apply { put(key, broker.token(scopeOf.scopeFor(info)).bearer) })
            } catch (error: FleetTokenException) {
                val isTransient = error is FleetTokenException.Unavailable
                val status = if (isTransient) Status.UNAVAILABLE else Status.UNAUTHENTICATED
                applier.fail(status.withDescription("no Fleet Engine token: ${error.message}").withCause(error))
            }
        }
    }
}
