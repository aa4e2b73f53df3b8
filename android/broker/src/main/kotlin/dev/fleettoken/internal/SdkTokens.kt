package dev.fleettoken.internal

import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.TokenScope

/** What the three factories share: choosing an id, getting a token, and remembering which token the SDK has. */
internal class SdkTokens(private val broker: FleetTokenBroker) {
    @Volatile private var last: String? = null

    fun get(scope: TokenScope): String = broker.tokenBlocking(scope).value.also { last = it }

    fun invalidateLast() {
        last?.let(broker::invalidateToken)
    }

    /** The id in the SDK's context, else the factory's. Having neither is also an event: the SDKs swallow errors. */
    fun id(fromSdk: String?, fromApp: String?, name: String): String {
        if (!fromSdk.isNullOrEmpty()) return fromSdk
        if (!fromApp.isNullOrEmpty()) return fromApp
        val error = FleetTokenException.Invalid("the SDK's context has no $name: set the factory's $name")
        broker.bridge.reportFailure(error)
        throw error
    }
}
