internal import FleetTokenCore

/// The core's test clock, for the test kit.
package struct TestClockBridge: Sendable {
    let core = CoreTestClock()

    package init() {}

    package var issuer: String { core.issuer() }

    package func advance(by duration: Duration) {
        core.advance(byMs: duration.core)
    }

    package func sleep(for duration: Duration) {
        core.sleep(lengthMs: duration.core)
    }

    package func token(for scope: TokenScope, life: Duration) throws -> String {
        try withPublicErrors { try core.token(scope: scope.core, lifeMs: life.core) }
    }
}
