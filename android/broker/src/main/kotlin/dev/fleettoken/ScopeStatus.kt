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
) {
    override fun toString(): String = "$scope: expiresIn=$expiresIn, refreshIn=$refreshIn, isFetching=$isFetching, " +
        "retryIn=$retryIn, lastError=${lastError?.message}, clockError=$clockError"
}
