import FleetTokens
import GoogleRidesharingConsumer

extension ConsumerTokenProvider: @retroactive GMTCAuthorization {
    nonisolated public func fetchToken(
        with context: GMTCAuthorizationContext?, completion: @escaping GMTCAuthTokenFetchCompletionHandler
    ) { fetchToken(tripID: context?.tripID, completion: completion) }
}

let sampleTrip = "sample-trip"

/// The app's broker and provider. They fetch from `fleet-token serve`, which a simulator reaches on its Mac's loopback.
@MainActor
final class Tokens {
    static let shared = Result { try Tokens() }

    let session = SampleSession()
    let broker: FleetTokenBroker
    let provider: ConsumerTokenProvider

    private init() throws {
        let url = "http://127.0.0.1:8080/token/{role}/{id}"
        broker = try FleetTokenBroker(url: url, follow: session.userIDs) { [session] renew in
            do {
                return ["Authorization": "Bearer \(try await session.token(renew: renew))"]
            } catch is SampleSession.Ended {
                throw FleetTokenError(.unauthorized, "the login has ended")
            }
        }
        provider = ConsumerTokenProvider(broker, tripID: sampleTrip)
        GMTCServices.setAccessTokenProvider(provider, providerID: "sample")
    }
}
