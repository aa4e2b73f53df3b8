import FleetTokens
import GoogleRidesharingConsumer

extension ConsumerTokenProvider: @retroactive GMTCAuthorization {
    nonisolated public func fetchToken(
        with context: GMTCAuthorizationContext?, completion: @escaping GMTCAuthTokenFetchCompletionHandler
    ) { fetchToken(tripID: context?.tripID, completion: completion) }
}

/// The app's broker and provider. They fetch from `fleet-token serve`, which a simulator reaches on its Mac's loopback.
@MainActor
final class Tokens {
    static let shared = Result { try Tokens() }

    let session = SampleSession()
    let broker: FleetTokenBroker
    let provider: ConsumerTokenProvider

    // swift-format-ignore: OnlyOneTrailingClosureArgument
    private init() throws {
        let url = "http://127.0.0.1:8080/token/{role}/{id}"
        broker = try FleetTokenBroker(url: url, account: { [session] in await session.userID }) { [session] renew in
            ["Authorization": "Bearer \(try await session.token(renew: renew))"]
        }
        provider = ConsumerTokenProvider(broker)
        GMTCServices.setAccessTokenProvider(provider, providerID: "sample")
    }

    func logIn(_ userID: String) {
        endTrip()
        session.logIn(userID)
    }

    func startTrip(_ tripID: String) {
        endTrip()
        provider.tripID = tripID
        broker.prefetch(.consumer(tripID: tripID))
    }

    func endTrip() {
        if let tripID: String = provider.tripID { broker.release(.consumer(tripID: tripID)) }
        provider.tripID = nil
    }
}
