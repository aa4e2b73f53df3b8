import FleetTokens
import XCTest

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

final class URLSessionTests: BrokerTestCase {
    private final class Unrelated: NSObject, URLSessionDelegate, @unchecked Sendable {
        func urlSession(_ session: URLSession, didBecomeInvalidWithError error: (any Error)?) {
            XCTFail("the app's delegate heard of a session that is not its own")
        }
    }

    private func sessionBroker(_ request: URLRequest) throws -> FleetTokenBroker {
        try broker(source: URLSessionTokenSource(session: URLSession(configuration: .ephemeral)) { _ in request })
    }

    func testAnAuthorizedRequestIsAcceptedByTheStandIn() async throws {
        let plain = provider.request("/fleet-engine/trips/trip")
        let authorized = try await broker().authorize(plain, for: trip)
        let statuses = try await [provider.status(of: plain), provider.status(of: authorized)]
        XCTAssertEqual(statuses, [401, 200])
    }

    func testTheAppsSessionFetchesAndItsDateCorrectsTheClock() async throws {
        try await provider.order(#"{"clockSkewSeconds":-7200}"#)
        let token = try await sessionBroker(provider.request("/token/consumer/trip")).token(for: trip)
        XCTAssertGreaterThan(token.expiresIn, .seconds(3500))
        try await assertAccepted(token.value, for: "trips/trip")
    }

    func testItsRepliesAreJudgedLikeTheBuiltInSources() async throws {
        await assertFails(.refused, "tripid") {
            try await sessionBroker(provider.request("/token/consumer/other")).token(for: trip)
        }
        let request = provider.request("/token/consumer/trip?key=SECRET")
        try await provider.order(#"{"status":503,"retryAfterSeconds":60}"#)
        let busy = await assertFails(.unavailable, "503") { try await sessionBroker(request).token(for: trip) }
        assertComesBack(busy, withinAMinuteAfter: .seconds(60))
        try await provider.order(#"{"outage":true}"#)
        await assertFails(.unavailable, "URLError") { try await sessionBroker(request).token(for: trip) }
    }

    func testTheAppsSessionKeepsItsCacheAndItsSettingsApply() async throws {
        let configuration = URLSessionConfiguration.ephemeral
        configuration.urlCache = URLCache(memoryCapacity: 1 << 20, diskCapacity: 0, diskPath: nil)
        configuration.httpAdditionalHeaders = ["Host": "named.example"]
        let session = URLSession(configuration: configuration, delegate: Unrelated(), delegateQueue: nil)
        let request = provider.request("/token/consumer/trip")
        let source = URLSessionTokenSource(session: session) { _ in request }
        // The provider answers 421 to a named host, which shows that the header was sent.
        await assertFails(.badReply, "421") { try await broker(source: source).token(for: trip) }
        XCTAssertNotNil(session.configuration.urlCache)
    }

    func testARedirectIsNotFollowed() async throws {
        try await provider.order(#"{"status":307,"times":3}"#)
        await assertFails(.unavailable, "redirect") {
            try await sessionBroker(provider.request("/token/consumer/trip")).token(for: trip)
        }
    }

    func testTheAppsSessionPassesTheDrill() async throws {
        let (configuration, cache) = (
            URLSessionConfiguration.ephemeral, URLCache(memoryCapacity: 1 << 20, diskCapacity: 0, diskPath: nil)
        )
        configuration.urlCache = cache
        configuration.httpCookieStorage = nil
        var options = clock.options
        options.session = URLSession(configuration: configuration)
        let failures = try await drill(options)
        XCTAssertEqual(failures, [:])
        XCTAssertEqual(cache.currentMemoryUsage, 0)
    }

    func testOnceTheAppsSessionIsInvalidatedNothingIsFetchedWithoutItsPins() async throws {
        final class Pins: NSObject, URLSessionDelegate, @unchecked Sendable {}
        let session = URLSession(configuration: .ephemeral, delegate: Pins(), delegateQueue: nil)
        let request = provider.request("/token/consumer/trip")
        var options = clock.options
        options.session = session
        let brokers = try [broker(options), broker(source: URLSessionTokenSource(session: session) { _ in request })]
        for broker in brokers { _ = try await broker.token(for: trip) }
        session.finishTasksAndInvalidate()
        while session.delegate != nil { await Task.yield() }
        for broker in brokers {
            await assertFails(.invalid, "invalidated") { try await broker.token(for: .consumer(tripID: "next")) }
        }
    }

    func testASettingThatASessionCannotHonourIsInvalid() async throws {
        let changes: [(String, (inout FleetTokenBroker.Options) -> Void)] = [
            ("a proxy", { $0.proxy = "http://user:SECRET@localhost:1" }),
            ("an extra CA", { $0.extraCAs = ["SECRET"] }),
            ("body template", { $0.body = "{SECRET}" }),
            ("status", { $0.renewOn = [.max] }),
        ]
        for (says, change) in changes {
            var options = clock.options
            options.session = .shared
            change(&options)
            await assertFails(.invalid, says) { try broker(options) }
        }
    }

    func testAnAppCanTestItsOwnSourceWithNoBroker() async throws {
        let request = provider.request("/token/consumer/trip")
        let source = URLSessionTokenSource(session: .shared) { _ in request }
        let reply = try await source.fetch(TokenRequest(scope: trip))
        XCTAssertEqual([reply.status, reply.body.count], [200, Int(reply.headers["Content-Length"] ?? "")])
    }
}
