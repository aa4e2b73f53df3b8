import FleetTokens
import FleetTokensTesting
import GoogleRidesharingConsumer
import Observation
import XCTest

@testable import Manual

/// A session as a new Xcode project has it. The app shows its login screen whenever there is no user.
@MainActor @Observable
final class AppSession: Session {
    struct LoginIsOver: Error {}

    var userID: String?
    var isRevoked: Bool = false
    private(set) var logouts: Int = 0

    /// As with a real login, the old credential is given out until somebody asks for a new one.
    func token(renew: Bool) async throws -> String {
        if renew && isRevoked { (userID, logouts) = (nil, logouts + 1) }
        guard let userID else { throw LoginIsOver() }
        return userID
    }
}

/// Makes the call that Google's SDK makes, now, and gives a task that waits for its answer.
@discardableResult
func askAsTheSDK(_ tripID: String?) -> Task<String, any Error> {
    answerOf { GMTCServices.provider?.fetchToken(with: tripID.map(GMTCAuthorizationContext.init), completion: $0) }
}

/// Ordinary days, through the manual's own code, the SDK's provider and a real backend.
final class DayTests: BrokerTestCase {
    // The shortest code takes the default store, which on a Mac is the developer's own Keychain.
    #if !canImport(Security)
        func testTheShortestCodeGetsThroughADay() async throws {
            try await Self.day(with: Backend())
        }

        @MainActor
        private static func day(with backend: Backend) async throws {
            let session: AppSession = AppSession()
            let broker: FleetTokenBroker = try shortestCode(url: backend.template, session: session, providerID: "test")
            defer { broker.close() }
            func assertServed(_ tripID: String, to user: String, line: UInt = #line) async throws {
                let token: String = try await askAsTheSDK(tripID).value
                XCTAssertEqual(backend.logins.value[token], "Authorization: Bearer \(user)", tripID, line: line)
            }

            // The login is restored after the SDK's first call.
            await assertFails(.signedOut, "nobody") { @Sendable in try await askAsTheSDK("morning").value }
            XCTAssertFalse(broker.loginEnded)
            session.userID = "alice"
            try await assertServed("morning", to: "alice")

            // One stray 401 costs a renewal. Two cost a call, and leave the login and the trip under way alone.
            backend.refusals.value = 1
            try await assertServed("noon", to: "alice")
            backend.refusals.value = 2
            await assertFails(.unauthorized, "401") { @Sendable in try await askAsTheSDK("afternoon").value }
            try await assertServed("noon", to: "alice")
            XCTAssertEqual(session.userID, "alice")
            XCTAssertFalse(broker.loginEnded)

            // The login is revoked. The session finds out when it renews, and logs the user out.
            (session.isRevoked, backend.refusals.value) = (true, 1)
            await assertFails(.signedOut, "logged out") { @Sendable in try await askAsTheSDK("evening").value }
            await assertFails(.signedOut, "nobody") { @Sendable in try await askAsTheSDK("noon").value }
            XCTAssertNil(session.userID)
            XCTAssertTrue(broker.loginEnded)

            // The same user logs in again, and waits out no backoff.
            (session.isRevoked, session.userID) = (false, "alice")
            for tripID in ["evening", "afternoon"] { try await assertServed(tripID, to: "alice") }
            XCTAssertFalse(broker.loginEnded)

            // Each change comes with the last user's token in memory, or on its way.
            for round in 0..<1000 {
                // A trip lasts for few enough changes to stay within a scope's bound on requests.
                let (tripID, user): (String, String) = ("trip-\(round / 5)", "user-\(round % 7)")
                if round.isMultiple(of: 2) { askAsTheSDK(tripID) }
                session.userID = user
                try await assertServed(tripID, to: user)
            }
            XCTAssertEqual(session.logouts, 1)
        }
    #endif

    private final class ReleasedSession: ThreadSafeSession {
        let user: Box<String?> = Box(nil)
        let isRevoked: Box<Bool> = Box(false)
        let loginScreens: Box<Int> = Box(0)

        var userID: String? { user.value }

        func token(renew: Bool) -> String? { renew && isRevoked.value ? nil : user.value }

        func showLogin() { loginScreens.value += 1 }
    }

    func testTheReleasedGuidesCodeShowsTheLoginExactlyOnce() async throws {
        let session: ReleasedSession = ReleasedSession()
        func launch() throws -> FleetTokenBroker {
            try releasedGuide(url: provider.template, session: session, options: storing, providerID: "test")
        }
        func ask(_ tripID: String?) async throws -> String { try await askAsTheSDK(tripID).value }
        var broker: FleetTokenBroker = try launch()
        await assertFails(.signedOut, "nobody") { try await ask("trip-1") }
        session.user.value = "alice"

        // Three trips end. The app releases two, and the backend refuses the one that it forgot.
        for tripID in ["trip-1", "trip-2", "trip-3"] {
            for _ in 0..<2 { try await assertAccepted(ask(tripID), for: "trips/\(tripID)") }
        }
        for tripID in ["trip-1", "trip-2"] { broker.release(.consumer(tripID: tripID)) }
        try await provider.order(#"{"status":403}"#)
        let events: AsyncStream<BrokerEvent> = broker.events
        clock.advance(by: .seconds(46 * 60))
        let refusal: BrokerEvent = try await events.next(.failed)
        XCTAssertEqual([refusal.scope?.id, refusal.error?.httpStatus?.description], ["trip-3", "403"])
        for _ in 0..<6 {
            clock.advance(by: .seconds(10 * 60))
            broker.retryNow()
        }
        try await provider.order("{}")
        let alices: String = try await ask("trip-4")
        XCTAssertEqual(broker.stats().requests, 5)
        XCTAssertFalse(broker.loginEnded)

        // The app restarts offline.
        try await broker.closeAndWait()
        try await provider.order(#"{"outage":true}"#)
        broker = try launch()
        let restored: String = try await ask("trip-4")
        XCTAssertEqual(restored, alices)
        XCTAssertEqual(session.loginScreens.value, 0)

        // The login is revoked, and the SDK goes on asking.
        session.isRevoked.value = true
        try await provider.order(#"{"status":401}"#)
        for _ in 0..<3 {
            await assertFails(.unauthorized, "revoked") { try await ask("trip-5") }
            clock.advance(by: .seconds(5))
        }
        try await eventually { session.loginScreens.value > 0 }

        // The same user logs in again.
        session.isRevoked.value = false
        try await provider.order("{}")
        try broker.signIn(account: "alice")
        try await assertAccepted(ask("trip-5"), for: "trips/trip-5")
        XCTAssertFalse(broker.loginEnded)

        // Another takes over. The provider knows no trip of the last user's to ask for.
        session.user.value = "bob"
        await assertFails(.invalid, "tripID") { try await ask(nil) }
        let bobs: String = try await ask("trip-4")
        XCTAssertNotEqual(bobs, alices)
        try await broker.closeAndWait()
        XCTAssertEqual([alices, bobs].map(store.holds), [false, true])
        await drainMainQueue()
        XCTAssertEqual(session.loginScreens.value, 1)
    }
}
