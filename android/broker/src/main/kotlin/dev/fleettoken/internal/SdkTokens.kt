package dev.fleettoken.internal

import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenScope

/** What the three factories share: getting a token, and remembering which one the SDK has. */
internal class SdkTokens(private val broker: FleetTokenBroker) {
    @Volatile private var last: String? = null

    fun get(scope: TokenScope): String = broker.tokenBlocking(scope).value.also { last = it }

    fun invalidateLast() {
        last?.let(broker::invalidateToken)
    }
}

/** The SDK's id, else the app's. */
internal fun idFrom(sdk: String?, app: String?, name: String): String = sdk?.ifEmpty { null } ?: app?.ifEmpty { null }
    ?: throw FleetTokenException.Invalid("the SDK's context has no $name: set the factory's $name")
