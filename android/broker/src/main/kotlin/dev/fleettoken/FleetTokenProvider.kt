package dev.fleettoken

import java.util.concurrent.CompletableFuture

/**
 * The part of [FleetTokenBroker] that most code needs. Depend on this, and a unit test can pass the test kit's
 * `FakeFleetTokenProvider`, which needs no native library.
 *
 * A call that can get no token fails with a [FleetTokenException].
 */
public interface FleetTokenProvider {
    /** A token for [scope], from memory if there is one. Cancelling the caller does not cancel the fetch. */
    public suspend fun token(scope: TokenScope): FleetToken

    /** [token] for a thread that may block. An interrupt ends it with [FleetTokenException.Unavailable]. */
    public fun tokenBlocking(scope: TokenScope): FleetToken

    /**
     * [token] for Java, without blocking. The future is complete at once for a token in memory, and otherwise
     * completes on a background thread.
     */
    public fun tokenAsync(scope: TokenScope): CompletableFuture<FleetToken>

    /** Drops a token that Fleet Engine rejected, unless a newer one has replaced it. */
    public fun invalidateToken(token: String)
}
