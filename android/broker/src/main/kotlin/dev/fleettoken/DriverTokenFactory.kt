package dev.fleettoken

import com.google.android.libraries.mapsplatform.transportation.driver.api.base.data.AuthTokenContext
import dev.fleettoken.internal.chooseId

/** Gives the Driver SDK its tokens for on-demand trips. For deliveries, use [DeliveryDriverTokenFactory]. */
public class DriverTokenFactory @JvmOverloads constructor(
    private val tokens: FleetTokenProvider,
    /** The vehicle to use where the SDK names none. */
    @Volatile public var vehicleId: String? = null,
) : AuthTokenContext.AuthTokenFactory {
    override fun getToken(context: AuthTokenContext?): String =
        tokens.tokenBlocking(TokenScope.driver(tokens.chooseId(context?.vehicleId, vehicleId, "vehicleId"))).value
}

/** Gives the Driver SDK its tokens for deliveries. */
public class DeliveryDriverTokenFactory @JvmOverloads constructor(
    private val tokens: FleetTokenProvider,
    /** The vehicle to use where the SDK names none. */
    @Volatile public var vehicleId: String? = null,
) : AuthTokenContext.AuthTokenFactory {
    override fun getToken(context: AuthTokenContext?): String {
        val vehicle = tokens.chooseId(context?.vehicleId, vehicleId, "vehicleId")
        return tokens.tokenBlocking(TokenScope.deliveryDriver(vehicle, context?.taskId)).value
    }
}
