package dev.fleettoken

import java.time.Duration

/** The state of one scope. It is safe to log. */
public class ScopeStatus internal constructor(
    /** The scope. */
    public val scope: TokenScope,
    /** The life left in its token, if it has one that would be served. */
    public val expiresIn: Duration?,
    /** The time until that token is due for a refresh. */
    public val refreshIn: Duration?,
    /** Whether a fetch is under way. */
    public val isFetching: Boolean,
    /** The time until a backoff ends. */
    public val retryIn: Duration?,
    /** What went wrong last, until a new token arrives. */
    public val lastError: FleetTokenException?,
    /** How far the device's clock was ahead of the backend's at the last fetch, if the reply had a `Date`. */
    public val clockError: Duration?,
    /** How much use is left in the scope's token. */
    public val freshness: Freshness,
    /** What the broker will do next for this scope, and why, in words for a log. The words may change. */
    public val next: String,
) {
    override fun toString(): String = "$scope: expiresIn=$expiresIn, refreshIn=$refreshIn, isFetching=$isFetching, " +
        "retryIn=$retryIn, lastError=${lastError?.message}, clockError=$clockError, freshness=$freshness, next=$next"
}

/** How much use is left in a scope's token. Not an enum, so that a new value breaks nobody's `when`. */
public class Freshness private constructor(
    /** The value's name in `snake_case`, for logs and metrics. */
    public val name: String,
) {
    override fun toString(): String = name

    public companion object {
        /** The scope has no token. */
        @JvmField public val MISSING: Freshness = Freshness("missing")

        /** The token is served, and needs no refresh yet. */
        @JvmField public val FRESH: Freshness = Freshness("fresh")

        /** The token is served, and its refresh is due. */
        @JvmField public val REFRESH_DUE: Freshness = Freshness("refresh_due")

        /** The token is near its end. A call waits a moment for a new one, and otherwise gets this one. */
        @JvmField public val EXPIRING_SOON: Freshness = Freshness("expiring_soon")

        /** The token is no longer served. */
        @JvmField public val EXPIRED: Freshness = Freshness("expired")
    }
}
