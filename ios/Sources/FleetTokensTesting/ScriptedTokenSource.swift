import FleetTokens

/// A backend for tests. It plays what was enqueued, one step a request, and then gives good tokens for an hour.
public final class ScriptedTokenSource: TokenSource {
    private typealias Step = @Sendable (TokenRequest) throws -> TokenReply

    private let clock: TestClock
    private let script = Locked<[Step]>([])
    private let seen = Locked<[TokenRequest]>([])
    private let offline = Locked(false)

    /// A source whose tokens are issued by `clock`.
    public init(clock: TestClock) {
        self.clock = clock
    }

    /// Every request so far.
    public var requests: [TokenRequest] { seen.withLock { $0 } }

    /// While set, every request fails as it would with no network, and the script waits.
    public var isOffline: Bool {
        get { offline.withLock { $0 } }
        set { offline.withLock { $0 = newValue } }
    }

    /// Answers one request with a good token of this life.
    public func enqueueToken(life: Duration) {
        enqueue { [clock] in .token(try clock.token(for: $0.scope, life: life)) }
    }

    /// Answers one request with this reply.
    public func enqueueReply(_ reply: TokenReply) {
        enqueue { _ in reply }
    }

    /// Fails one request. The broker retries a first `unavailable` twice, so for an outage use ``isOffline``.
    public func enqueueFailure(_ error: any Error) {
        enqueue { _ in throw error }
    }

    public func fetch(_ request: TokenRequest) async throws -> TokenReply {
        seen.withLock { $0.append(request) }
        if isOffline { throw FleetTokenError(.unavailable, "the scripted source is offline") }
        let step = script.withLock { $0.isEmpty ? nil : $0.removeFirst() }
        return try step?(request) ?? .token(clock.token(for: request.scope))
    }

    private func enqueue(_ step: @escaping Step) {
        script.withLock { $0.append(step) }
    }
}
