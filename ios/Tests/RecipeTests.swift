import Auth0
import FirebaseAuth
import FleetTokens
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

    /// Takes a recipe's broker, whose user is Alice, through a renewal and through each kind of error.
    private func check(_ broker: FleetTokenBroker, offline: any Error, ended: [any Error], other: (any Error, String))
        async throws
    {
        try await provider.order(#"{"status":401,"times":1}"#)
        try await assertAccepted(broker.token(for: trip).value, for: "trips/trip")
        XCTAssertEqual(asked.value, [false, true])
        XCTAssertEqual(broker.account, "alice")

        errors.value = [offline]
        _ = try await broker.token(for: .consumer(tripID: "offline"))

        errors.value = [other.0]
        await assertFails(.unavailable, other.1) { try await broker.token(for: .consumer(tripID: "other")) }

        for (number, error) in ended.enumerated() {
            let events = broker.events
            errors.value = [error]
            await assertFails(.unauthorized, "login has ended") {
                try await ConsumerTokenProvider(broker).call(tripID: "ended-\(number)").value
            }
            let heard = await events.first { $0.scope?.id == "ended-\(number)" }
            XCTAssertEqual(heard?.error?.kind, .unauthorized)
        }
    }

    func testFirebase() async throws {
        func error(_ code: AuthErrorCode, _ info: [String: Any] = [:]) -> NSError {
            NSError(domain: AuthErrors.domain, code: code.rawValue, userInfo: info)
        }
        Auth.auth().setUser(User(uid: "alice", answer: answer))
        let broker = try firebaseBroker(url: provider.template, options: clock.options)
        try await check(
            broker, offline: error(.networkError, [NSUnderlyingErrorKey: offline]),
            ended: [error(.userTokenExpired), error(.invalidUserToken), error(.userDisabled), error(.userNotFound)],
            other: (error(.tooManyRequests), "FIRAuthErrorDomain 17010"))
        Auth.auth().setUser(nil)
        try await eventually { broker.account == nil }
        broker.close()
        try await eventually { Auth.auth().listenerCount == 0 }
    }

    func testAuth0() async throws {
        func renewFailed(_ info: [String: Any]) -> CredentialsManagerError {
            CredentialsManagerError(code: "renewFailed", cause: AuthenticationError(info: info))
        }
        let user = Box<String?>("alice")
        let session = Auth0Session(manager: CredentialsManager(user: { user.value }, answer: answer))
        let broker = try auth0Broker(url: provider.template, session: session, options: clock.options)
        try await check(
            broker, offline: renewFailed(["cause": offline]),
            ended: [renewFailed(["error": "invalid_grant"]), CredentialsManagerError.noRefreshToken],
            other: (renewFailed(["error": "too_many_requests"]), "Auth0.CredentialsManagerError"))
        user.value = nil
        session.publishUser()
        try await eventually { broker.account == nil }
    }
}
