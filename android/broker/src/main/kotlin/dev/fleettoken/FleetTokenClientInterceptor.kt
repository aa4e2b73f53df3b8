package dev.fleettoken

import dev.fleettoken.internal.Background
import dev.fleettoken.internal.authorize
import dev.fleettoken.internal.scopeFor
import io.grpc.CallCredentials
import io.grpc.CallOptions
import io.grpc.Channel
import io.grpc.ClientCall
import io.grpc.ClientInterceptor
import io.grpc.ForwardingClientCall.SimpleForwardingClientCall
import io.grpc.ForwardingClientCallListener.SimpleForwardingClientCallListener
import io.grpc.Metadata
import io.grpc.MethodDescriptor
import io.grpc.Status
import kotlinx.coroutines.CoroutineStart
import kotlinx.coroutines.async
import java.util.concurrent.Executor
import java.util.concurrent.atomic.AtomicReference
import java.util.function.Function

/**
 * Attaches a token to every call on a gRPC channel to Fleet Engine, without blocking a thread. The app supplies gRPC
 * 1.58 or later.
 *
 * When Fleet Engine answers `UNAUTHENTICATED`, the call fails and its token is invalidated. The next gets a new one.
 *
 * A call that can get no token ends as `UNAVAILABLE` if retrying may help, else as `UNAUTHENTICATED`, with the
 * [FleetTokenException] as its cause. A plaintext channel gets none, unless its authority is loopback or a host that
 * the broker was given with [FleetTokenBroker.Builder.allowCleartext].
 *
 * @param scopeOf is asked as each call is made, and must not block. If it gives null or throws, the call fails.
 */
public class FleetTokenClientInterceptor(
    private val tokens: FleetTokenProvider,
    private val scopeOf: Function<MethodDescriptor<*, *>, TokenScope?>,
) : ClientInterceptor {
    /** Uses one [scope] for every call. */
    public constructor(tokens: FleetTokenProvider, scope: TokenScope) : this(tokens, Function { scope })

    override fun <Request, Reply> interceptCall(
        method: MethodDescriptor<Request, Reply>,
        options: CallOptions,
        next: Channel,
    ): ClientCall<Request, Reply> {
        // Asked for now: by the time that the channel has connected, the user or the vehicle may be another.
        val token = Background.scope.async(start = CoroutineStart.UNDISPATCHED) {
            tokens.token(scopeOf.scopeFor(method))
        }
        val sent = AtomicReference<FleetToken>()
        // Only credentials are told whether the connection is encrypted, and may hold a call back with no thread.
        val credentials = object : CallCredentials() {
            override fun applyRequestMetadata(info: RequestInfo, executor: Executor, applier: MetadataApplier) =
                tokens.authorize(info, applier, onSend = sent::set) { token.await() }
        }
        val call = next.newCall(method, options.withCallCredentials(credentials))
        return object : SimpleForwardingClientCall<Request, Reply>(call) {
            override fun start(listener: Listener<Reply>, headers: Metadata) =
                super.start(Invalidating(listener, sent), headers)
        }
    }

    /** Invalidates a rejected token before the app hears of it, so that a retry cannot be given the same one. */
    private inner class Invalidating<Reply>(
        listener: ClientCall.Listener<Reply>,
        private val sent: AtomicReference<FleetToken>,
    ) : SimpleForwardingClientCallListener<Reply>(listener) {
        override fun onClose(status: Status, trailers: Metadata) {
            if (status.code == Status.Code.UNAUTHENTICATED) sent.get()?.let { tokens.invalidateToken(it.value) }
            super.onClose(status, trailers)
        }
    }
}
