package dev.fleettoken

import com.google.android.libraries.mapsplatform.transportation.consumer.auth.AuthTokenContext
import com.google.android.libraries.mapsplatform.transportation.consumer.auth.AuthTokenFactory
import dev.fleettoken.internal.chooseId

/** Gives the Consumer SDK its tokens. */
public class ConsumerTokenFactory @JvmOverloads constructor(
    private val tokens: FleetTokenProvider,
    /** The trip to use where the SDK names none. It stays until the app changes it, whoever is logged in. */
    @Volatile public var tripId: String? = null,
) : AuthTokenFactory {
    override fun getToken(context: AuthTokenContext?): String =
        tokens.tokenBlocking(TokenScope.consumer(tokens.chooseId(context?.tripId, tripId, "tripId"))).value
}
