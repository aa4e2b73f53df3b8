import FleetTokens
import FleetTokensTesting
import XCTest

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

/// An app's own code, which needs only tokens.
private struct TripClient {
    let tokens: any FleetTokenProvider

    func request(tripID: String) async throws -> URLRequest {
        try await tokens.authorize(
            Provider.shared.request("/fleet-engine/trips/\(tripID)"), for: .consumer(tripID: tripID))
    }
}

final class FakeTests: BrokerTestCase {
    func testCodeThatNeedsOnlyTokensRunsOnTheFake() async throws {
        let tokens = FakeFleetTokenProvider()
        let request = try await TripClient(tokens: tokens).request(tripID: "trip")
        XCTAssertEqual(request.value(forHTTPHeaderField: "Authorization"), "Bearer fake-token-1")
        XCTAssertEqual(tokens.requests, [.consumer(tripID: "trip")])
    }

    func testTheFakeKeepsAndDropsTokensAsTheBrokerDoes() async throws {
        for tokens in [FakeFleetTokenProvider(), try broker()] as [any FleetTokenProvider] {
            let first = try await tokens.token(for: trip).value
            let other = try await tokens.token(for: .driver(vehicleID: "van")).value
            let again = try await tokens.token(for: trip).value
            tokens.invalidate(token: first)
            let second = try await tokens.token(for: trip).value
            tokens.invalidate(token: first)
            let third = try await tokens.token(for: trip).value
            XCTAssertEqual([again, third], [first, second])
            XCTAssertEqual(Set([first, other, second]).count, 3)
        }
    }

    func testTheFakeFailsWhileItIsToldToAndRecordsInvalidations() async throws {
        let tokens = FakeFleetTokenProvider()
        tokens.failure = FleetTokenError(.unauthorized, "log in")
        await assertFails(.unauthorized, "log in") { try await tokens.token(for: trip) }
        tokens.failure = nil
        let token = try await tokens.token(for: trip)
        tokens.invalidate(token: token.value)
        XCTAssertEqual(tokens.invalidated, [token.value])
    }

    func testAFakeCanStandBehindEachProvider() async throws {
        let tokens: FakeFleetTokenProvider = FakeFleetTokenProvider()
        let answers: [String] = try await [
            ConsumerTokenProvider(tokens).call(tripID: "trip").value,
            answerOf { DriverTokenProvider(tokens).fetchToken(vehicleID: "van", completion: $0) }.value,
            answerOf { DeliveryDriverTokenProvider(tokens).fetchToken(vehicleID: "van", taskID: "job", completion: $0) }
                .value,
        ]
        XCTAssertEqual(Set(answers).count, 3)
        XCTAssertEqual(
            tokens.requests, [trip, .driver(vehicleID: "van"), .deliveryDriver(vehicleID: "van", taskID: "job")])
        tokens.failure = FleetTokenError(.unavailable, "offline")
        await assertFails(.unavailable, "offline") { try await ConsumerTokenProvider(tokens).call(tripID: "t").value }
    }

    func testTheFakeValuesCanBeComparedWithWhatTheBrokerGives() async throws {
        let source: ScriptedTokenSource = ScriptedTokenSource(clock: clock)
        let broker: FleetTokenBroker = try broker(source: source)
        let token: FleetToken = try await broker.token(for: trip)
        XCTAssertEqual(token, .fake(value: token.value, expiresIn: token.expiresIn))
        XCTAssertEqual(source.requests, [TokenRequest(scope: trip)])
        XCTAssertNotEqual(broker.status(), [ScopeStatus.fake(scope: trip)])
    }

    func testAFaked403IsTheBrokersOwn() async throws {
        try await provider.order(#"{"status":403}"#)
        let real: FleetTokenError? = await assertFails(.unauthorized, "403") { try await broker().token(for: trip) }
        let message: String = try XCTUnwrap(real).message
        XCTAssertEqual(
            real, .fake(kind: .unauthorized, message: message, retryAfter: real?.retryAfter, httpStatus: 403))
    }
}
