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

    private var answer: (Bool) throws -> String {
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
    }

    func testFirebase() async throws {
        func error(_ code: AuthErrorCode, _ info: [String: Any] = [:]) -> NSError {
            NSError(domain: AuthErrors.domain, code: code.rawValue, userInfo: info)
        }
        let (alice, loginScreens) = (User(uid: "alice", answer: answer), Box(0))
        Auth.auth().setUser(alice)
        let broker = try firebaseBroker(url: provider.template, options: clock.options) { loginScreens.value += 1 }
        try await check(
            broker, offline: error(.networkError, [NSUnderlyingErrorKey: offline]),
            other: (error(.tooManyRequests), "FIRAuthErrorDomain 17010"))
        XCTAssertEqual(loginScreens.value, 0)

        errors.value = [error(.userTokenExpired)]
        broker.prefetch(.consumer(tripID: "ended"))
        try await eventually { broker.account == nil && loginScreens.value == 1 }
        broker.close()
        try await eventually { Auth.auth().listenerCount == 1 }

        for code in [AuthErrorCode.userTokenExpired, .invalidUserToken, .userDisabled, .userNotFound] {
            Auth.auth().setUser(alice)
            errors.value = [error(code)]
            await assertFails(.unauthorized, "login has ended") { try await firebaseToken(renew: true) }
        }
    }

    func testAuth0() async throws {
        func renewFailed(_ info: [String: Any]) -> CredentialsManagerError {
            CredentialsManagerError(code: "renewFailed", cause: AuthenticationError(info: info))
        }
        let session = Auth0Session(manager: CredentialsManager(user: { "alice" }, answer: answer))
        let broker = try auth0Broker(url: provider.template, session: session, options: clock.options)
        try await check(
            broker, offline: renewFailed(["cause": offline]),
            other: (renewFailed(["error": "too_many_requests"]), "Auth0.CredentialsManagerError"))

        for (number, error) in [renewFailed(["error": "invalid_grant"]), .noRefreshToken].enumerated() {
            let events = broker.events
            errors.value = [error]
            await assertFails(.unauthorized, "login has ended") {
                try await ConsumerTokenProvider(broker).call(tripID: "ended-\(number)").value
            }
            let heard = await events.first { $0.scope?.id == "ended-\(number)" }
            XCTAssertEqual(heard?.error?.kind, .unauthorized)
        }
    }

    func testAuth0SignsOutForAnEmptyKeychainAndNotForALockedOne() async {
        let keychain = Box<Result<String, SimpleKeychainError>>(.failure(.interactionNotAllowed))
        let session = Auth0Session(manager: CredentialsManager(user: { try keychain.value.get() }, answer: answer))
        for contents in [Result<String, SimpleKeychainError>.success("alice"), .failure(.itemNotFound)] {
            keychain.value = contents
            session.publishUser()
        }
        let published = await session.userIDs.prefix(2).reduce(into: [String?]()) { $0.append($1) }
        XCTAssertEqual(published, ["alice", nil])
    }
}
