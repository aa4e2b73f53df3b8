// The manual's Swift, here so that it is compiled; the tests use these conformances. The build fails if the two differ.

import FleetTokens
import Foundation
import GoogleRidesharingConsumer
import GoogleRidesharingDriver

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

extension ConsumerTokenProvider: @retroactive GMTCAuthorization {
    nonisolated public func fetchToken(
        with context: GMTCAuthorizationContext?, completion: @escaping GMTCAuthTokenFetchCompletionHandler
    ) { fetchToken(tripID: context?.tripID, completion: completion) }
}

extension DriverTokenProvider: @retroactive GMTDAuthorization {
    nonisolated public func fetchToken(
        with context: GMTDAuthorizationContext?, completion: @escaping GMTDAuthTokenFetchCompletionHandler
    ) { fetchToken(vehicleID: context?.vehicleID, completion: completion) }
}

extension DeliveryDriverTokenProvider: @retroactive GMTDAuthorization {
    nonisolated public func fetchToken(
        with context: GMTDAuthorizationContext?, completion: @escaping GMTDAuthTokenFetchCompletionHandler
    ) { fetchToken(vehicleID: context?.vehicleID, taskID: context?.taskID, completion: completion) }
}

protocol Session: Sendable {
    var userIDs: AsyncStream<String?> { get }
    func token(renew: Bool) async throws -> String
    @MainActor func showLogin()
}

struct LoginEnded: Error {}

func consumer(session: any Session, providerID: String) throws {
    let url = "https://api.example.com/token/{role}/{id}"
    let broker = try FleetTokenBroker(url: url, follow: session.userIDs) { renew in
        do {
            return ["Authorization": "Bearer \(try await session.token(renew: renew))"]
        } catch is LoginEnded {
            throw FleetTokenError(.unauthorized, "the login has ended")
        }
    }
    Task { @MainActor [events = broker.events] in
        for await event in events where event.error?.kind == .unauthorized { session.showLogin() }
    }
    let provider = ConsumerTokenProvider(broker)
    GMTCServices.setAccessTokenProvider(provider, providerID: providerID)
}

func ownStream() -> AsyncStream<String?> {
    let (userIDs, login) = AsyncStream.makeStream(of: String?.self)
    login.yield("user-42")  // at launch, and after each login
    login.yield(nil)  // at a launch with no user, and at logout
    return userIDs
}

func byHand(broker: FleetTokenBroker, userID: String?) throws {
    if let userID, !userID.isEmpty { try broker.signIn(account: userID) } else { broker.signOutNow() }
}

func direct(broker: FleetTokenBroker, session: any Session, request: URLRequest, tripID: String) async throws {
    do {
        let authorized = try await broker.authorize(request, for: .consumer(tripID: tripID))
        _ = try await URLSession.shared.data(for: authorized)
    } catch let error as FleetTokenError where error.kind == .unauthorized {
        await session.showLogin()
    }
}

func ownSession(url: String, session: any Session, urlSession: URLSession) throws -> FleetTokenBroker {
    var options = FleetTokenBroker.Options()
    options.session = urlSession
    let broker = try FleetTokenBroker(url: url, follow: session.userIDs, options: options)
    return broker
}
