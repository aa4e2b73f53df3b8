import FleetTokensInterface

extension FleetToken {
    /// A token for a test.
    public static func fake(value: String = "fake-token", expiresIn: Duration = .seconds(3600)) -> FleetToken {
        FleetToken(value: value, expiresIn: expiresIn)
    }
}

extension BrokerEvent {
    /// An event for a test of the code that reads the broker's events.
    public static func fake(
        kind: Kind, scope: TokenScope? = nil, reason: String = "", duration: Duration = .zero,
        error: FleetTokenError? = nil
    ) -> BrokerEvent {
        BrokerEvent(kind: kind, scope: scope, reason: reason, duration: duration, error: error)
    }
}

extension ScopeStatus {
    /// A status for a test of the code that reads the broker's status.
    public static func fake(
        scope: TokenScope, freshness: Freshness = .missing, next: String = "", expiresIn: Duration? = nil,
        refreshIn: Duration? = nil, isFetching: Bool = false,
        retryIn: Duration? = nil, lastError: FleetTokenError? = nil, clockError: Duration? = nil
    ) -> ScopeStatus {
        ScopeStatus(
            scope: scope, freshness: freshness, next: next, expiresIn: expiresIn, refreshIn: refreshIn,
            isFetching: isFetching, retryIn: retryIn,
            lastError: lastError, clockError: clockError)
    }
}
