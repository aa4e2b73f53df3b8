package dev.fleettoken.sample

import android.content.Context
import dev.fleettoken.FleetTokenBroker

/** Hides the library's function of this name from a snippet, so that a test can choose the backend and the clock. */
interface Brokers {
    fun FleetTokenBroker(
        context: Context,
        url: String,
        configure: FleetTokenBroker.Builder.() -> Unit,
    ): FleetTokenBroker
}
