package dev.fleettoken

import java.time.Duration

/**
 * Why a call failed, sorted by what the caller should do. The broker puts no secret in a message.
 *
 * A callback may throw one of these, and callers get it as it is. Anything else that a callback throws becomes
 * [Unavailable], which names its class and withholds its text.
 */
public sealed class FleetTokenException(
    override val message: String,
    /** How long until the broker will ask the backend again. From a callback, it acts like `Retry-After`. */
    public val retryAfter: Duration?,
) : RuntimeException(message) {
    /**
     * Whether the user must log in again: the app's callback threw [Unauthorized], or the backend answered 401 and
     * there is no callback to renew the session. A screen observes [FleetTokenBroker.loginEnded] instead.
     */
    public var loginEnded: Boolean = this is Unauthorized
        @JvmSynthetic internal set

    /** The status of the backend's reply, if a reply caused this. */
    public var httpStatus: Int? = null
        @JvmSynthetic internal set

    /** The subclass's name in `snake_case`, such as `bad_reply`, for logs and metrics. */
    public val kind: String
        get() = when (this) {
            is Invalid -> "invalid"
            is SignedOut -> "signed_out"
            is Unauthorized -> "unauthorized"
            is Unavailable -> "unavailable"
            is BadReply -> "bad_reply"
            is Refused -> "refused"
            is Storage -> "storage"
        }

    /** Bad configuration, a bad id or a closed broker. Fix the calling code. */
    public class Invalid @JvmOverloads constructor(message: String, retryAfter: Duration? = null) :
        FleetTokenException(message, retryAfter)

    /** No account is signed in, or the one that made the call has gone. See [FleetTokenBroker.Builder.account]. */
    public class SignedOut @JvmOverloads constructor(message: String, retryAfter: Duration? = null) :
        FleetTokenException(message, retryAfter)

    /**
     * The backend refuses this user, as it does once a trip is over, or the login has ended. [loginEnded] tells which.
     * One that the app constructs says that the login has ended.
     */
    public class Unauthorized @JvmOverloads constructor(message: String, retryAfter: Duration? = null) :
        FleetTokenException(message, retryAfter)

    /** The network or the backend is down, or the account cannot be read. Retry after [retryAfter]. */
    public class Unavailable @JvmOverloads constructor(message: String, retryAfter: Duration? = null) :
        FleetTokenException(message, retryAfter)

    /** The reply holds no token, is too large or has an unexpected status. Fix the URL or the backend. */
    public class BadReply @JvmOverloads constructor(message: String, retryAfter: Duration? = null) :
        FleetTokenException(message, retryAfter)

    /** The token failed admission. Fix the backend. */
    public class Refused @JvmOverloads constructor(message: String, retryAfter: Duration? = null) :
        FleetTokenException(message, retryAfter)

    /** The store failed. A sign-out that throws this has taken effect, and its erase will be retried. */
    public class Storage @JvmOverloads constructor(message: String, retryAfter: Duration? = null) :
        FleetTokenException(message, retryAfter)
}
