import FleetTokens
import FleetTokensTesting
import XCTest

/// A sequence beside `account`.
final class FollowTests: BrokerTestCase {
    private let user: Box<String?> = Box("alice")

    private func following(_ changes: some AsyncSequence & Sendable) throws -> FleetTokenBroker {
        try FleetTokenBroker(
            url: provider.template, account: { [user] in user.value }, follow: changes, options: storing)
    }

    func testAValueOnlyHasTheAccountReadAgain() async throws {
        let (changes, login) = AsyncStream.makeStream(of: String?.self)
        let broker: FleetTokenBroker = try following(changes)
        let token: String = try await broker.token(for: trip).value
        try await eventually { store.holds(token) }
        user.value = "bob"
        login.yield("a stale name")
        try await eventually { broker.account == "bob" && !store.holds(token) }
        user.value = nil
        login.yield("bob")
        try await eventually { broker.account == nil && broker.loginEnded }
    }

    func testASequenceThatThrowsIsAWarningAndCostsNoToken() async throws {
        let (changes, login) = AsyncThrowingStream.makeStream(of: Void.self)
        let broker: FleetTokenBroker = try following(changes)
        login.finish(throwing: Leak())
        try await eventually { broker.report().contains("FleetTokensTests.Leak") }
        XCTAssertFalse(broker.report().contains("SECRET"))
        try await assertAccepted(broker.token(for: trip).value, for: "trips/trip")
    }

    func testClosingOrReleasingTheBrokerStopsTheSequence() async throws {
        for closes in [true, false] {
            let (changes, login) = AsyncStream.makeStream(of: Void.self)
            let stopped: XCTestExpectation = expectation(description: "stopped")
            login.onTermination = { _ in stopped.fulfill() }
            var broker: FleetTokenBroker? = try following(changes)
            _ = try await broker?.token(for: trip)
            if closes { broker?.close() } else { broker = nil }
            await fulfillment(of: [stopped], timeout: 30)
            withExtendedLifetime(broker) {}
        }
    }
}
