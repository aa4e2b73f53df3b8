import FleetTokens
import XCTest

#if os(iOS)
    import Security
    import UIKit
#endif

/// Runs in a simulator, with the real Keychain, against `fleet-token serve` on the Mac.
final class DeviceTests: XCTestCase {
    private let trip = TokenScope.consumer(tripID: "trip")
    private var storage = TokenStorage.keychain(name: "device-test")

    private func launch(online: Bool = true) throws -> FleetTokenBroker {
        var options = FleetTokenBroker.Options()
        options.storage = storage
        let broker = try FleetTokenBroker(url: "http://127.0.0.1:8080/token/{role}/{id}", options: options) { _ in
            guard online else { throw FleetTokenError(.unavailable, "offline") }
            return [:]
        }
        try broker.signIn(account: "tester")
        return broker
    }

    /// The write follows the answer, and nothing reports its end, so this restarts until the token is there.
    private func fetchAndRestart(_ scope: TokenScope) async throws -> (fetched: String, restored: String?) {
        let fetched = try await launch().token(for: scope).value
        let deadline = ContinuousClock.now + .seconds(20)
        while ContinuousClock.now < deadline {
            if let restored = try? await launch(online: false).token(for: scope) { return (fetched, restored.value) }
        }
        return (fetched, nil)
    }

    override func tearDown() async throws {
        try await launch().signOut()
    }

    /// The first save adds the Keychain's item. The second has to update it.
    func testASecondSaveKeepsBothTokens() async throws {
        let first = try await fetchAndRestart(trip)
        let second = try await fetchAndRestart(.consumer(tripID: "other"))
        XCTAssertEqual(second.restored, second.fetched)
        let firstAgain = try await launch(online: false).token(for: trip)
        XCTAssertEqual(firstAgain.value, first.fetched)
    }

    func testATokenOutlivesARestartButNotASignOut() async throws {
        let (fetched, restored) = try await fetchAndRestart(trip)
        XCTAssertEqual(restored, fetched)
        try await launch().signOut()
        let afterSignOut = try? await launch(online: false).token(for: trip)
        XCTAssertNil(afterSignOut)
    }

    #if os(iOS)
        private func storedItem() async throws -> [String: Any] {
            _ = try await fetchAndRestart(trip)
            let app = try XCTUnwrap(Bundle.main.bundleIdentifier)
            let query: [CFString: Any] = [
                kSecClass: kSecClassGenericPassword,
                kSecAttrService: "fleet-token-broker",
                kSecAttrAccount: "\(app)/device-test",
                kSecReturnAttributes: true,
            ]
            var found: CFTypeRef?
            XCTAssertEqual(SecItemCopyMatching(query as CFDictionary, &found), errSecSuccess)
            return try XCTUnwrap(found as? [String: Any])
        }

        func testTheItemGoesInTheAccessGroupThatTheAppNames() async throws {
            let group = "dev.fleettoken.sample.private"
            storage = .keychain(name: "device-test", accessGroup: group)
            let item = try await storedItem()
            XCTAssertEqual(item[kSecAttrAccessGroup as String] as? String, group)
        }

        func testTheItemStaysOnThisDeviceAndIsReadableAfterFirstUnlock() async throws {
            let item = try await storedItem()
            let expected = kSecAttrAccessibleAfterFirstUnlockThisDeviceOnly as String
            XCTAssertEqual(item[kSecAttrAccessible as String] as? String, expected)
            XCTAssertNotEqual(item[kSecAttrSynchronizable as String] as? Bool, true)
        }

        @MainActor
        func testTheForegroundNotificationHasTheNameThatTheBrokerListensFor() {
            let name = UIApplication.willEnterForegroundNotification.rawValue
            XCTAssertEqual(name, "UIApplicationWillEnterForegroundNotification")
        }
    #endif
}
