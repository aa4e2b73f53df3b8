package dev.fleettoken

import dev.fleettoken.internal.Background
import kotlinx.coroutines.runInterruptible

/** Gives the headers that prove who the user is. It is asked before each request, on a background thread. */
public fun interface HeaderProvider {
    /**
     * [renew] is set when the backend has refused the session, which this should then renew. All scopes share one
     * renewal. The call is cancelled if its request is given up.
     *
     * An `IOException`, anything that one caused, and [FleetTokenException.Unavailable] earn a quick retry.
     *
     * @throws FleetTokenException.Unauthorized to say that the login has ended: see [FleetTokenBroker.loginEnded]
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
