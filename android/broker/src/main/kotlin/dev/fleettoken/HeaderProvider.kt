package dev.fleettoken

import dev.fleettoken.internal.Background
import kotlinx.coroutines.runInterruptible

/** Gives the headers that prove who the user is. It is asked at each fetch. */
public fun interface HeaderProvider {
    /**
     * When the session is stale it is asked with [renew] set, and should renew it: once for all scopes, and again
     * if it throws [FleetTokenException.Unavailable], an `IOException`, or anything that an `IOException` caused.
     *
     * @throws FleetTokenException.Unauthorized if the user's login has ended
     */
    public suspend fun headers(renew: Boolean): Map<String, String>

    /** A [HeaderProvider] for Java. It runs on a background thread, which is interrupted if its fetch is given up. */
    public fun interface Blocking {
        /** See [HeaderProvider.headers]. */
        @Throws(Exception::class)
        public fun headers(renew: Boolean): Map<String, String>
    }

    public companion object {
        /** Adapts a provider that blocks. */
        @JvmStatic
        public fun blocking(provider: Blocking): HeaderProvider =
            HeaderProvider { renew -> runInterruptible(Background.dispatcher) { provider.headers(renew) } }
    }
}
