package dev.fleettoken.sample

import android.app.Application
import dev.fleettoken.FleetTokenBroker
import dev.fleettoken.TokenScope

/** `fleet-token serve` on the machine that runs the emulator. */
const val EMULATOR_HOST: String = "10.0.2.2"
const val TOKEN_URL: String = "http://$EMULATOR_HOST:8080/token/{role}/{id}"
const val VEHICLE: String = "sample-van"
const val TRIP: String = "sample-trip"

/** What the driver's app and the consumer's share. */
abstract class SampleApp : Application() {
    val session: SampleSession by lazy { SampleSession(this) }

    val broker: FleetTokenBroker by lazy {
        FleetTokenBroker(this, TOKEN_URL) {
            allowCleartext(EMULATOR_HOST)
            account { session.userId }
            headers { renew -> mapOf("Authorization" to "Bearer ${session.token(renew)}") }
        }
    }

    abstract val tokenScope: TokenScope
}
