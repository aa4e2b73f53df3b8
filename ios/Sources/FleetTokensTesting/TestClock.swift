import FleetTokens

/// A clock for tests. It runs like the real one, and ``advance(by:)`` makes it jump.
public final class TestClock: Sendable {
    private let bridge = TestClockBridge()

    /// A clock that starts at the real time.
    public init() {}

    /// The `iss` of this clock's tokens, for a test that pins a role to an issuer.
    public var issuer: String { bridge.issuer }

    /// Options for a broker that runs on this clock and stores nothing.
    public var options: FleetTokenBroker.Options {
        var options = attach(to: FleetTokenBroker.Options())
        options.storage = .memoryOnly
        return options
    }

    /// Puts the app's own options on this clock.
    public func attach(to options: FleetTokenBroker.Options) -> FleetTokenBroker.Options {
        var options = options
        options.clock = bridge
        return options
    }

    /// Jumps ahead as if the app had run all the while: timers fire, and calls that are waiting time out.
    public func advance(by duration: Duration) {
        precondition(duration >= .zero, "time cannot go back")
        bridge.advance(by: duration)
    }

    /// Jumps ahead as if the app had been suspended, for a second or more: tokens age, but no call times out.
    public func sleep(for duration: Duration) {
        precondition(duration >= .zero, "time cannot go back")
        bridge.sleep(for: duration)
    }

    /// A new token for `scope`, issued now. The broker admits it; no key signed it, so Fleet Engine will not.
    public func token(for scope: TokenScope, life: Duration = .seconds(3600)) throws -> String {
        try bridge.token(for: scope, life: life)
    }
}
