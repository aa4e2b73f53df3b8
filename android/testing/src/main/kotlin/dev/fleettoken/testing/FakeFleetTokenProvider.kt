package dev.fleettoken.testing

import dev.fleettoken.FleetToken
import dev.fleettoken.FleetTokenException
import dev.fleettoken.FleetTokenProvider
import dev.fleettoken.TokenScope
import java.util.concurrent.CompletableFuture
import java.util.concurrent.ConcurrentHashMap
import java.util.concurrent.CopyOnWriteArrayList
import java.util.concurrent.atomic.AtomicInteger

/**
 * Stands in for the broker, with no native library and no threads. Every call is answered at once.
 *
 * Each scope has a token of its own, which it keeps until that token is invalidated.
 */
public class FakeFleetTokenProvider : FleetTokenProvider {
    private val tokens = ConcurrentHashMap<TokenScope, FleetToken>()
    private val issued = AtomicInteger()
    private val asked = CopyOnWriteArrayList<TokenScope>()
    private val rejected = CopyOnWriteArrayList<String>()

    /** While set, every call for a token fails with this. */
    @Volatile public var failure: FleetTokenException? = null

    /** The scope of every call for a token so far. */
    public val requests: List<TokenScope> get() = asked.toList()

    /** Every token that was passed to [invalidateToken]. */
    public val invalidated: List<String> get() = rejected.toList()

    override suspend fun token(scope: TokenScope): FleetToken = tokenBlocking(scope)

    override fun tokenBlocking(scope: TokenScope): FleetToken {
        asked += scope
        failure?.let { throw it }
        return tokens.computeIfAbsent(scope) { Fakes.token("fake-token-${issued.incrementAndGet()}") }
    }

    override fun tokenAsync(scope: TokenScope): CompletableFuture<FleetToken> = CompletableFuture<FleetToken>().apply {
        runCatching { tokenBlocking(scope) }.fold(::complete, ::completeExceptionally)
    }

    override fun invalidateToken(token: String) {
        rejected += token
        tokens.values.removeIf { it.value == token }
    }
}
