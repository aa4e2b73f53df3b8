import Auth0
import FirebaseAuth
import FleetTokens
import SimpleKeychain
import XCTest

@testable import Manual

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

/// The manual's login recipes, against stand-ins for the two SDKs.
final class RecipeTests: BrokerTestCase {
    /// What the login SDK was asked: true for a renewal.
    private let asked = Box<[Bool]>([])
    /// What it throws next, last first.
    private let errors = Box<[any Error]>([])
    private let offline = URLError(.notConnectedToInternet)
    private let loginScreens: Box<Int> = Box(0)
    private let keychain: SimpleKeychain = SimpleKeychain()

    private var answer: @Sendable (Bool) throws -> String {
        { [asked, errors] renew in
            asked.value.append(renew)
            if let error = errors.value.popLast() { throw error }
            return "SECRET"
        }
    }

    /// Takes a recipe's broker, whose user is Alice, through a renewal and through the errors that end no login.
    private func check(_ broker: FleetTokenBroker, offline: any Error, other: (any Error, String)) async throws {
        try await provider.order(#"{"status":401,"times":1}"#)
        try await assertAccepted(broker.token(for: trip).value, for: "trips/trip")
        XCTAssertEqual(asked.value, [false, true])
        XCTAssertEqual(broker.account, "alice")

        errors.value = [offline]
        _ = try await broker.token(for: .consumer(tripID: "offline"))

        errors.value = [other.0]
        await assertFails(.unavailable, other.1) { try await broker.token(for: .consumer(tripID: "other")) }

        try await provider.order(#"{"status":401}"#)
        await assertFails(.unauthorized, "401") { try await broker.token(for: .consumer(tripID: "refused")) }
        XCTAssertEqual(broker.account, "alice")
        XCTAssertFalse(broker.loginEnded)
    }

    /// The guide's code, with the test's clock and store.
    private func launch(_ session: some Session) throws -> FleetTokenBroker {
        let broker: FleetTokenBroker = try FleetTokenBroker(
            url: provider.template, account: { await session.userID }, options: storing,
            headers: { renew in ["Authorization": "Bearer \(try await session.token(renew: renew))"] })
        addTeardownBlock { broker.close() }
        return broker
    }

    private func launchWithFirebase(isLocked: Bool = false) async throws -> FleetTokenBroker {
        Auth.launch(stored: User(uid: "alice", answer: answer), isLocked: isLocked)
        return try launch(FirebaseSession())
    }

    private func firebaseError(_ code: AuthErrorCode, _ info: [String: Any] = [:]) -> NSError {
        NSError(domain: AuthErrors.domain, code: code.rawValue, userInfo: info)
    }

    func testFirebaseRenewsAndTakesNoOutageForTheLoginsEnd() async throws {
        try await check(
            launchWithFirebase(), offline: firebaseError(.networkError, [NSUnderlyingErrorKey: offline]),
            other: (firebaseError(.tooManyRequests), "FIRAuthErrorDomain 17010"))
        XCTAssertNotNil(Auth.auth().currentUser)
    }

    func testWhenFirebaseSignsARevokedUserOutBehindALockedScreenNobodyIsLoggedIn() async throws {
        let broker: FleetTokenBroker = try await launchWithFirebase()
        Auth.auth().lockScreen()
        for code in [.userTokenExpired, .invalidUserToken, .userDisabled, .userNotFound] as [AuthErrorCode] {
            Auth.auth().setUser(User(uid: "alice", answer: answer))
            try await assertAccepted(broker.token(for: trip).value, for: "trips/trip")
            XCTAssertFalse(broker.loginEnded)
            errors.value = [firebaseError(code)]
            await assertFails(.signedOut, "logged out") { try await broker.token(for: .consumer(tripID: "ended")) }
            await assertFails(.signedOut, "nobody") { try await broker.token(for: trip) }
            try await eventually { broker.loginEnded && store.record.value == nil }
        }
    }

    func testTheReleasedFirebaseRecipeStillShowsTheLoginOnceAndOnlyForARevokedUser() async throws {
        Auth.launch(stored: User(uid: "alice", answer: answer))
        let broker = try releasedFirebaseRecipe(url: provider.template, options: storing) { [loginScreens] in
            loginScreens.value += 1
        }
        defer { broker.close() }
        try await check(
            broker, offline: firebaseError(.networkError, [NSUnderlyingErrorKey: offline]),
            other: (firebaseError(.tooManyRequests), "FIRAuthErrorDomain 17010"))
        errors.value = [firebaseError(.userDisabled)]
        await assertFails(.signedOut, "logged out") { try await broker.token(for: .consumer(tripID: "ended")) }
        await drainMainQueue()
        XCTAssertEqual(loginScreens.value, 1)
    }

    func testFirebaseErasesNothingBeforeItHasReadTheKeychain() async throws {
        let earlier: FleetTokenBroker = try await launchWithFirebase()
        let stored: String = try await earlier.token(for: trip).value
        try await earlier.closeAndWait()
        for isLocked in [false, true] {
            let broker: FleetTokenBroker = try await launchWithFirebase(isLocked: isLocked)
            if isLocked {
                await assertFails(.signedOut, "nobody") { try await broker.token(for: trip) }
                Auth.auth().unlockKeychain()
            }
            let restored: String = try await broker.token(for: trip).value
            XCTAssertEqual(restored, stored)
            try await broker.closeAndWait()
        }
    }

    private func auth0Session(answer: (@Sendable (Bool) async throws -> String)? = nil) async -> Auth0Session {
        keychain.item = "alice"
        let manager: CredentialsManager = CredentialsManager(keychain: keychain, answer: answer ?? self.answer)
        return await Auth0Session(manager: manager) { [loginScreens] in loginScreens.value += 1 }
    }

    private func renewFailed(_ info: [String: Any]) -> CredentialsManagerError {
        CredentialsManagerError(code: "renewFailed", cause: AuthenticationError(info: info))
    }

    func testAuth0RenewsAndTakesNoOutageForTheLoginsEnd() async throws {
        try await check(
            launch(auth0Session()), offline: renewFailed(["cause": offline]),
            other: (renewFailed(["error": "too_many_requests"]), "Auth0.CredentialsManagerError"))
        XCTAssertEqual(loginScreens.value, 0)
    }

    func testAuth0sSessionLogsTheUserOutForEachErrorThatNeedsANewLogin() async throws {
        let session: Auth0Session = await auth0Session()
        let broker: FleetTokenBroker = try launch(session)
        let refusals: [CredentialsManagerError] = ["invalid_grant", "mfa_required"].map { renewFailed(["error": $0]) }
        // With no error, another part of the app has cleared the credentials.
        for (earlier, error) in (refusals + [.noRefreshToken, .sessionExpired, nil]).enumerated() {
            try await session.setCredentials(Credentials(sub: "alice"))
            try await assertAccepted(broker.token(for: trip).value, for: "trips/trip")
            if let error { errors.value = [error] } else { keychain.item = nil }
            await assertFails(.signedOut, "logged out") { try await broker.token(for: .consumer(tripID: "ended")) }
            XCTAssertNil(keychain.item)
            XCTAssertEqual(loginScreens.value, earlier + 1)
            XCTAssertTrue(broker.loginEnded)
        }
    }

    func testAuth0sUserComesOnceTheKeychainAnswersAndACachedCallReadsItNoMore() async throws {
        let earlier: FleetTokenBroker = try await launch(auth0Session())
        let stored: String = try await earlier.token(for: trip).value
        try await earlier.closeAndWait()
        keychain.isLocked = true
        let broker: FleetTokenBroker = try await launch(auth0Session())
        await assertFails(.signedOut, "nobody") { try await broker.token(for: trip) }
        keychain.isLocked = false
        let restored: String = try await broker.token(for: trip).value
        let reads: Int = keychain.reads
        let cached: String = try await ConsumerTokenProvider(broker).call(tripID: "trip").value
        XCTAssertEqual([restored, cached], [stored, stored])
        XCTAssertEqual([keychain.reads, loginScreens.value], [reads, 0])
    }

    func testAnAuth0LogoutThrowsOnlyIfTheCredentialsMayStillBeThere() async throws {
        let session: Auth0Session = await auth0Session()
        for _ in 0..<2 { try await session.setCredentials(nil) }
        keychain.isLocked = true
        let locked: Void? = try? await session.setCredentials(nil)
        XCTAssertNil(locked)
    }

    func testAnAuth0RenewalThatIsUnderWayCannotUndoALogout() async throws {
        let (renewing, answered): (Signal, Signal) = (Signal(), Signal())
        let session: Auth0Session = await auth0Session { _ in
            renewing.send()
            await answered.wait()
            return "SECRET"
        }
        let renewal: Task<String, any Error> = Task { try await session.token(renew: true) }
        await renewing.wait()
        let logout: Task<Void, any Error> = Task { @MainActor in
            // This runs once the logout has gone as far as it can.
            DispatchQueue.main.async { answered.send() }
            try await session.setCredentials(nil)
        }
        _ = try await (renewal.value, logout.value)
        let user: String? = await session.userID
        XCTAssertNil(user)
    }
}
