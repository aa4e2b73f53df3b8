package dev.fleettoken

import dev.fleettoken.internal.authorize
import dev.fleettoken.internal.scopeFor
import io.grpc.CallCredentials
import java.util.concurrent.Executor
import java.util.function.Function

/**
 * Attaches a token to gRPC calls, for code that takes `CallCredentials`. A call that can get none fails as
 * [FleetTokenClientInterceptor] describes.
 *
 * Prefer that interceptor, since gRPC does not show credentials how a call ends. With this class, the app must call
 * [FleetTokenBroker.invalidateScope] when Fleet Engine answers `UNAUTHENTICATED`.
 *
 * @param scopeOf is asked at each call, and must not block. If it gives null or throws, the call fails.
 */
public class FleetTokenCallCredentials(
    private val tokens: FleetTokenProvider,
    private val scopeOf: Function<RequestInfo, TokenScope?>,
) : CallCredentials() {
    /** Uses one [scope] for every call. */
    public constructor(tokens: FleetTokenProvider, scope: TokenScope) : this(tokens, Function { scope })

    override fun applyRequestMetadata(info: RequestInfo, executor: Executor, applier: MetadataApplier): Unit =
        tokens.authorize(info, applier) { tokens.token(scopeOf.scopeFor(info)) }
}
