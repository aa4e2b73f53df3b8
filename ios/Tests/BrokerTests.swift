import FleetTokens
import FleetTokensTesting
import XCTest

final class BrokerTests: BrokerTestCase {
    func testEveryRoleGetsATokenThatTheStandInAccepts() async throws {
        var options = clock.options
        options.issuers[.fleetReader] = ["fleet-reader@fleet-token-dev.iam.gserviceaccount.com"]
        let broker = try broker(options)
        let resources: [TokenScope: String] = [
            .driver(vehicleID: "van"): "vehicles/van",
            trip: "trips/trip",
            .deliveryDriver(vehicleID: "truck", taskID: "job"): "tasks/job",
            .deliveryConsumer(trackingID: "parcel"): "taskTrackingInfo/parcel",
            .deliveryConsumer(taskID: "job"): "tasks/job",
            .fleetReader: "deliveryVehicles/any",
        ]
        for (scope, resource) in resources {
            var tokens: Set<String> = []
            for _ in 0..<3 { tokens.insert(try await broker.token(for: scope).value) }
            XCTAssertEqual(tokens.count, 1)
            try await assertAccepted(tokens.first, for: resource)
        }
        XCTAssertEqual(Set(broker.status().map(\.scope)), Set(resources.keys))
    }

    func testATokenIsRefreshedBeforeItExpires() async throws {
        let broker = try broker()
        let events = broker.events
        broker.prefetch(trip)
        _ = try await events.next(.fetched)
        let first = try await broker.token(for: trip)
        clock.advance(by: .seconds(46 * 60))
        let refresh = try await events.next(.fetched)
        let second = try await broker.token(for: trip)
        XCTAssertEqual([refresh.scope?.id, refresh.reason], ["trip", "renewed ahead of expiry"])
        XCTAssertNotEqual(first.value, second.value)
    }

    func testErrorsAreSortedByWhatToDo() async throws {
        let cases: [(String, FleetTokenError.Kind, String)] = [
            (#"{"status":403}"#, .unauthorized, "403"),
            (#"{"status":404}"#, .badReply, "404"),
            (#"{"serverToken":true}"#, .refused, "wildcard"),
        ]
        for (faults, kind, says) in cases {
            try await provider.order(faults)
            await assertFails(kind, says) { try await broker().token(for: trip) }
        }
        try await provider.order(#"{"status":429,"retryAfterSeconds":90}"#)
        let busy = await assertFails(.unavailable, "429") { try await broker().token(for: trip) }
        assertComesBack(busy, withinAMinuteAfter: .seconds(90))
    }

    func testAPrintedEventShowsItsErrorsKindAndWhenToRetry() async throws {
        try await provider.order(#"{"status":429,"retryAfterSeconds":90}"#)
        let broker = try broker()
        let events = broker.events
        broker.prefetch(trip)
        let line = try await events.next(.failed).description
        XCTAssertTrue(line.hasPrefix("failed consumer trip: "), line)
        XCTAssertTrue(line.contains("(unavailable, retry after 90.0 seconds, took "), line)
        XCTAssertEqual("\(BrokerEvent.fake(kind: .signedOut, reason: "why"))", "signed_out: why (took 0.0 seconds)")
    }

    func testBadInputIsNamed() async throws {
        await assertFails(.invalid, "https") { try FleetTokenBroker(url: "http://api.example/t?key=SECRET") }
        await assertFails(.invalid, "wildcard") { try await broker().token(for: .consumer(tripID: "*")) }
        await assertFails(.invalid, "account") { try broker().signIn(account: "") }
        var options = clock.options
        options.timeout = .seconds(-1)
        await assertFails(.invalid, "timeout") { try broker(options) }
        options.extraCAs = ["SECRET"]
        let source = ScriptedTokenSource(clock: clock)
        await assertFails(.invalid, "own source") { try FleetTokenBroker(name: "n", source: source, options: options) }
    }

    func testInvalidationDropsOnlyTheCurrentToken() async throws {
        let broker = try broker()
        let first = try await broker.token(for: trip).value
        broker.invalidate(scope: trip)
        let second = try await broker.token(for: trip).value
        broker.invalidate(token: first)
        let third = try await broker.token(for: trip).value
        XCTAssertNotEqual(first, second)
        XCTAssertEqual(second, third)
    }

    func testStatusShowsTheClockErrorAndNothingPrintsASecret() async throws {
        try await provider.order(#"{"clockSkewSeconds":-7200}"#)
        let broker = try broker()
        let token = try await broker.token(for: trip)
        let status = try XCTUnwrap(broker.status().first)
        XCTAssertEqual(try XCTUnwrap(status.clockError) / .seconds(60), 120, accuracy: 1)
        var options = clock.options
        options.proxy = "http://user:eyJ@proxy.example"
        for value in [token, status, broker, options, TokenReply.token(token.value)] as [Any] {
            var text = "\(value) \(String(reflecting: value))"
            dump(value, to: &text)
            XCTAssertFalse(text.contains("eyJ"), text)
        }
    }

    func testComingToTheForegroundEndsTheBackoff() async throws {
        let source = ScriptedTokenSource(clock: clock)
        source.enqueueFailure(FleetTokenError(.badReply, "down"))
        let broker = try broker(source: source)
        await assertFails(.badReply, "down") { try await broker.token(for: trip) }
        XCTAssertEqual(broker.status().map(\.isFetching), [false])
        NotificationCenter.default.post(name: .init("UIApplicationWillEnterForegroundNotification"), object: nil)
        try await eventually { broker.status().first?.retryIn == nil }
        _ = try await broker.token(for: trip)
        XCTAssertEqual(source.requests.count, 2)
    }

    func testAReleasedScopeLeavesMemoryAndTheStoreAndABadIdLosesNothing() async throws {
        let broker: FleetTokenBroker = try broker(storing)
        let van: TokenScope = .driver(vehicleID: "van")
        let (ended, kept): (String, String) = try await (broker.token(for: trip).value, broker.token(for: van).value)
        for scope in [trip, .driver(vehicleID: "*"), .driver(vehicleID: "")] { broker.release(scope) }
        XCTAssertEqual(broker.status().map(\.scope), [van])
        try await broker.closeAndWait()
        XCTAssertEqual([ended, kept].map(store.holds), [false, true])
    }
}
