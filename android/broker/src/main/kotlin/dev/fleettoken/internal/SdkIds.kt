package dev.fleettoken.internal

import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.FleetTokenException
import dev.fleettoken.FleetTokenProvider

/** The id in the SDK's context, else the factory's. Having neither is also an event, since the SDKs swallow errors. */
internal fun FleetTokenProvider.chooseId(fromSdk: String?, fromApp: String?, name: String): String {
    if (!fromSdk.isNullOrEmpty()) return fromSdk
    if (!fromApp.isNullOrEmpty()) return fromApp
    val error = FleetTokenException.Invalid("the SDK's context has no $name: set the factory's $name")
    (this as? FleetTokenBroker)?.bridge?.reportFailure(error)
    throw error
}
