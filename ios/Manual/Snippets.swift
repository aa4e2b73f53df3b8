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

/// What the manual asks of the app's own session.
@MainActor
protocol Session: Sendable {
    var userID: String? { get }
    func token(renew: Bool) async throws -> String
}

// swift-format-ignore: OnlyOneTrailingClosureArgument
@MainActor
func shortestCode(url: String, session: some Session, providerID: String) throws -> FleetTokenBroker {
    let broker = try FleetTokenBroker(url: url, account: { await session.userID }) { renew in
        ["Authorization": "Bearer \(try await session.token(renew: renew))"]
    }
    GMTCServices.setAccessTokenProvider(ConsumerTokenProvider(broker), providerID: providerID)
    return broker
}

func direct(broker: FleetTokenBroker, request: URLRequest, tripID: String) async throws -> Data {
    let scope = TokenScope.consumer(tripID: tripID)
    let (data, response) = try await URLSession.shared.data(for: broker.authorize(request, for: scope))
    if (response as? HTTPURLResponse)?.statusCode == 401 { broker.invalidate(scope: scope) }
    return data
}
