internal import FleetTokenCore

extension Duration {
    init(core milliseconds: UInt64) {
        self = .milliseconds(milliseconds)
    }

    var core: UInt64 {
        UInt64((Swift.min(Swift.max(self, .zero), .seconds(Int32.max)) / .milliseconds(1)).rounded())
    }
}

extension TokenScope {
    init?(_ scope: CoreScope) {
        guard let role = TokenRole.all.first(where: { $0.index == scope.role }) else { return nil }
        self.init(role, scope.id, scope.taskId)
    }

    var core: CoreScope { CoreScope(role: role.index, id: id ?? "", taskId: taskID ?? "") }
}

extension FleetToken {
    /// The core gives the milliseconds left, a space and the JWT.
    init(core token: CoreToken) {
        let life: Substring = token.prefix { $0 != " " }
        self.init(value: String(token[life.endIndex...].dropFirst()), expiresIn: Duration(core: UInt64(life) ?? 0))
    }
}

extension FleetTokenError {
    init(_ fault: CoreFault) {
        let kind: Kind =
            switch fault.kind {
            case .invalid: .invalid
            case .signedOut: .signedOut
            case .unauthorized: .unauthorized
            case .unavailable: .unavailable
            case .badReply: .badReply
            case .refused: .refused
            case .storage: .storage
            }
        self.init(
            kind, fault.reason, retryAfter: fault.retryAfterMs.map(Duration.init(core:)), loginEnded: fault.loginEnded,
            httpStatus: fault.httpStatus.map(Int.init))
    }

    var core: CoreFault {
        let kind: ErrorKind =
            switch kind {
            case .invalid: .invalid
            case .signedOut: .signedOut
            case .unauthorized: .unauthorized
            case .unavailable: .unavailable
            case .badReply: .badReply
            case .refused: .refused
            case .storage: .storage
            }
        return CoreFault(
            kind: kind, reason: message, retryAfterMs: retryAfter?.core, loginEnded: loginEnded,
            httpStatus: httpStatus.flatMap(UInt16.init(exactly:)))
    }
}

extension BrokerEvent {
    init(_ event: CoreEvent) {
        let kind: Kind =
            switch event.kind {
            case .fetched: .fetched
            case .restored: .restored
            case .failed: .failed
            case .refused: .refused
            case .storeFault: .storeFault
            case .signedOut: .signedOut
            }
        self.init(
            kind: kind,
            scope: event.scope.flatMap(TokenScope.init),
            reason: event.reason,
            duration: Duration(core: event.durationMs),
            error: event.fault.map(FleetTokenError.init)
        )
    }
}

extension BrokerStats {
    init(_ stats: CoreStats) {
        self.init(
            calls: Int(clamping: stats.calls),
            callsWaited: Int(clamping: stats.callsWaited),
            callsFailed: Int(clamping: stats.callsFailed),
            requests: Int(clamping: stats.requests),
            requestsFailed: Int(clamping: stats.requestsFailed)
        )
    }
}

extension Freshness {
    init(_ freshness: CoreFreshness) {
        self =
            switch freshness {
            case .missing: .missing
            case .fresh: .fresh
            case .refreshDue: .refreshDue
            case .expiringSoon: .expiringSoon
            case .expired: .expired
            }
    }
}

extension ScopeStatus {
    init?(_ status: CoreStatus) {
        guard let scope = TokenScope(status.scope) else { return nil }
        self.init(
            scope: scope,
            freshness: Freshness(status.freshness),
            next: status.next,
            expiresIn: status.expiresInMs.map(Duration.init(core:)),
            refreshIn: status.refreshInMs.map(Duration.init(core:)),
            isFetching: status.fetching,
            retryIn: status.retryInMs.map(Duration.init(core:)),
            lastError: status.lastFault.map(FleetTokenError.init),
            clockError: status.clockErrorMs.map(Duration.milliseconds)
        )
    }
}
