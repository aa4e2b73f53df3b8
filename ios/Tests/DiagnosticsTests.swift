import FleetTokensTesting
import XCTest

@testable import FleetTokens

/// The report, the status, the log, and the events for errors that Google's SDKs would swallow.
final class DiagnosticsTests: BrokerTestCase {
    private let van = TokenScope.driver(vehicleID: "van-7")

    func testTheReportSaysWhyThereIsNoTokenAndHoldsNoSecret() async throws {
        let broker = try FleetTokenBroker(url: provider.template + "&key=SECRET", options: clock.options) { _ in
            ["X-Key": "SECRET"]
        }
        try broker.signIn(account: "SECRET")
        _ = try await broker.token(for: trip)
        try await provider.order(#"{"status":503,"retryAfterSeconds":60}"#)
        await assertFails(.unavailable, "503") { try await broker.token(for: van) }
        let report = broker.report()
        for words in ["driver van-7", "fetching", "503", "backing off"] {
            XCTAssertTrue(report.contains(words), "\(words) is not in \(report)")
        }
        for secret in ["SECRET", "eyJ", "127.0.0.1"] { XCTAssertFalse(report.contains(secret), report) }
    }

    func testTheStatusFollowsATokenAsItAges() async throws {
        let source = ScriptedTokenSource(clock: clock)
        let broker = try broker(source: source)
        _ = try await broker.token(for: van)
        source.isOffline = true
        var seen = broker.status().map(\.freshness)
        for minutes in [50, 7, 5] {
            clock.advance(by: .seconds(minutes * 60))
            seen += broker.status().map(\.freshness)
        }
        XCTAssertEqual(seen, [.fresh, .refreshDue, .expiringSoon, .expired])
    }

    func testTheStatusSaysWhatComesNext() async throws {
        try await provider.order(#"{"status":503,"retryAfterSeconds":60}"#)
        let broker = try broker()
        await assertFails(.unavailable, "503") { try await broker.token(for: van) }
        let status = try XCTUnwrap(broker.status().first)
        XCTAssertEqual(status.freshness, .missing)
        XCTAssertTrue(status.next.contains("backing off"), status.next)
    }

    /// All that a broker logs for one failed fetch. The core frees the writer only after its last line.
    private func log(logging: Bool) async throws -> [(isWarning: Bool, line: String)] {
        let (lines, freed) = (Box<[(isWarning: Bool, line: String)]>([]), expectation(description: "freed"))
        try await provider.order(#"{"status":404}"#)
        do {
            var options = clock.options
            options.logging = logging
            options.log = { [witness = Witness(freed)] isWarning, line in
                withExtendedLifetime(witness) { lines.value.append((isWarning, line)) }
            }
            await assertFails(.badReply, "404") { try await broker(options).token(for: van) }
        }
        await fulfillment(of: [freed], timeout: 30)
        return lines.value
    }

    func testAFailureIsAWarningWithItsKindAndNoIdAndTheTraceIsAtDebugLevel() async throws {
        let lines = try await log(logging: FleetTokenBroker.Options().logging)
        let warnings = lines.filter(\.isWarning).map(\.line)
        XCTAssertEqual(warnings.map { $0.contains("bad_reply") && !$0.contains("van-7") }, [true], "\(warnings)")
        XCTAssertTrue(lines.contains { !$0.isWarning && $0.line.contains("van-7") && $0.line.contains("fetching") })
    }

    func testOneSettingSilencesTheLog() async throws {
        let lines = try await log(logging: false)
        XCTAssertEqual(lines.map(\.line), [])
    }

    func testAnErrorThatNoFetchCausedIsOneFailedEvent() async throws {
        let cases: [(isSignedIn: Bool, tripID: String?, kind: FleetTokenError.Kind, says: String)] = [
            (true, nil, .invalid, "context has no tripID"), (true, "*", .invalid, "wildcard"),
            (false, "trip", .signedOut, "signIn"),
        ]
        for (isSignedIn, tripID, kind, says) in cases {
            let broker = try FleetTokenBroker(url: provider.template, options: clock.options)
            let (events, sdk) = (broker.events, ConsumerTokenProvider(broker))
            if isSignedIn { try broker.signIn(account: "alice") }
            for _ in 0..<3 { await assertFails(kind, says) { try await sdk.call(tripID: tripID).value } }
            try broker.signIn(account: "alice")
            broker.signOutNow()
            let heard = await events.all(before: .signedOut)
            XCTAssertEqual(heard.map(\.kind), [.failed], says)
            XCTAssertEqual(heard.first?.error?.kind, kind)
        }
    }

    func testTheStatsTellAnOutageThatNobodyFeltFromOneThatFailedCalls() async throws {
        let source: ScriptedTokenSource = ScriptedTokenSource(clock: clock)
        let broker: FleetTokenBroker = try broker(source: source)
        func counts() -> [Int] {
            let stats: BrokerStats = broker.stats()
            return [stats.calls, stats.callsWaited, stats.callsFailed, stats.requests, stats.requestsFailed]
        }
        for _ in 0..<2 { _ = try await broker.token(for: trip) }
        _ = try await ConsumerTokenProvider(broker).call(tripID: "trip").value
        XCTAssertEqual(counts(), [3, 1, 0, 1, 0])

        let events: AsyncStream<BrokerEvent> = broker.events
        source.enqueueReply(TokenReply(status: 404, headers: [:], body: Data()))
        clock.advance(by: .seconds(46 * 60))
        _ = try await events.next(.failed)
        XCTAssertEqual(counts(), [3, 1, 0, 2, 1])

        source.enqueueReply(TokenReply(status: 404, headers: [:], body: Data()))
        await assertFails(.badReply, "404") { try await broker.token(for: van) }
        XCTAssertEqual(counts(), [4, 2, 1, 3, 2])
    }
}
