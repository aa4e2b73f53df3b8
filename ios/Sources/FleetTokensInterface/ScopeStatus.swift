/// The state of one scope. It is safe to log.
public struct ScopeStatus: Equatable, Sendable {
    /// The scope.
    public let scope: TokenScope
    /// How much life its token has left.
    public let freshness: Freshness
    /// What the broker will do next for this scope, and why, in words for a log.
    public let next: String
    /// The life left in its token, if it has one that would be served.
    public let expiresIn: Duration?
    /// The time until that token is due for a refresh.
    public let refreshIn: Duration?
    /// Whether a fetch is under way.
    public let isFetching: Bool
    /// The time until a backoff ends.
    public let retryIn: Duration?
    /// What went wrong last, until a new token arrives.
    public let lastError: FleetTokenError?
    /// How far the device's clock was ahead of the backend's at the last fetch, if the reply had a `Date`.
    public let clockError: Duration?

    package init(
        scope: TokenScope, freshness: Freshness, next: String, expiresIn: Duration?, refreshIn: Duration?,
        isFetching: Bool, retryIn: Duration?,
        lastError: FleetTokenError?, clockError: Duration?
    ) {
        self.scope = scope
        self.freshness = freshness
        self.next = next
        self.expiresIn = expiresIn
        self.refreshIn = refreshIn
        self.isFetching = isFetching
        self.retryIn = retryIn
        self.lastError = lastError
        self.clockError = clockError
    }
}
