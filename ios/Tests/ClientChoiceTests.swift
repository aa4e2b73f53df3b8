import FleetTokens
import XCTest

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

/// Which client fetches. These tests run on both builds.
final class ClientChoiceTests: BrokerTestCase {
    private let cookies: HTTPCookieStorage = HTTPCookieStorage.shared

    private func storeCookie(_ value: String) throws {
        let parts: [HTTPCookiePropertyKey: Any] = [.domain: "127.0.0.1", .path: "/", .name: "session", .value: value]
        cookies.setCookie(try XCTUnwrap(HTTPCookie(properties: parts)))
    }

    override func tearDown() {
        for cookie in cookies.cookies ?? [] where cookie.domain == "127.0.0.1" { cookies.deleteCookie(cookie) }
    }

    func testTheDefaultIsURLSession() throws {
        let report: String = try broker().report()
        for words in ["URLSession", isLean ? "lean" : "standard"] { XCTAssertTrue(report.contains(words), report) }
    }

    func testTheDefaultHasEveryBehaviourOfAClientAndKeepsCookies() async throws {
        let failures: [String: String] = try await drill(clock.options)
        XCTAssertEqual(failures, ["no cookie": "a cookie was kept"])
    }

    func testALoginByCookieWorks() async throws {
        let backend: Backend = try Backend()
        try storeCookie("alice")
        let token: String = try await broker(url: backend.template, clock.options).token(for: trip).value
        XCTAssertEqual(backend.logins.value[token], "Cookie: session=alice")
    }

    func testACookieFromTheHeadersIsNotMixedWithAStoredOne() async throws {
        let backend: Backend = try Backend()
        try storeCookie("last-user")
        let broker: FleetTokenBroker = try FleetTokenBroker(
            url: backend.template, account: { "bob" }, options: clock.options,
            headers: { _ in ["Cookie": "session=bob"] })
        let token: String = try await broker.token(for: trip).value
        XCTAssertEqual(backend.logins.value[token], "Cookie: session=bob")
    }

    func testATemplateThatURLHasEscapedIsInvalid() async throws {
        let url: URL = try XCTUnwrap(URL(string: provider.url)).appending(path: "token/{role}/{id}")
        await assertFails(.invalid, "percent-encoded") {
            try FleetTokenBroker(url: url.absoluteString, options: clock.options)
        }
    }

    func testOnlyTheStandardBuildTakesAProxyOrACAAndThenUsesItsOwnClient() async throws {
        var (proxied, trusting): (FleetTokenBroker.Options, FleetTokenBroker.Options) = (clock.options, clock.options)
        (proxied.proxy, trusting.extraCAs) = (provider.url, ["SECRET"])
        await assertFails(.invalid, isLean ? "an extra CA" : "PEM") { try broker(trusting) }
        if isLean {
            await assertFails(.invalid, "a proxy") { try broker(proxied) }
        } else {
            let broker: FleetTokenBroker = try broker(proxied)
            try await assertAccepted(broker.token(for: trip).value, for: "trips/trip")
            XCTAssertFalse(broker.report().contains("URLSession"))
        }
    }

    /// The core writes such a host in ASCII, so `URLSession` can fetch from it. These wide digits mean loopback.
    func testOnlyTheStandardBuildTakesAHostThatIsNotASCII() async throws {
        let url: String = provider.template.replacing("127.0.0.1", with: "\u{ff11}\u{ff12}\u{ff17}.0.0.1")
        if isLean {
            await assertFails(.invalid, "ASCII") { try broker(url: url, clock.options) }
        } else {
            try await assertAccepted(broker(url: url, clock.options).token(for: trip).value, for: "trips/trip")
        }
    }
}
