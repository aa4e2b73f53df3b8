/// How much life a scope's token has left. Not an enum, so that a new value breaks nobody's `switch`.
public struct Freshness: Hashable, Sendable, CustomStringConvertible {
    /// The value's name in `snake_case`, for logs and metrics.
    public let name: String

    /// There is no token: none has come yet, or it was invalidated. A call waits for one.
    public static let missing = Freshness(name: "missing")
    /// A call gets the token, and nothing runs in the background.
    public static let fresh = Freshness(name: "fresh")
    /// A call gets the token, and a new one is fetched in the background.
    public static let refreshDue = Freshness(name: "refresh_due")
    /// The last 5 minutes. A call waits up to a second for a new token, and otherwise gets this one.
    public static let expiringSoon = Freshness(name: "expiring_soon")
    /// The last 30 seconds, and after. The token is not served, so a call waits for a new one.
    public static let expired = Freshness(name: "expired")

    public var description: String { name }
}
