// The manual's recipe, here so that it is compiled and tested. The build fails if the two differ.

import FirebaseAuth
import FleetTokens
import Foundation

func firebaseUserIDs() -> AsyncStream<String?> {
    AsyncStream { userIDs in
        nonisolated(unsafe) let listener = Auth.auth().addStateDidChangeListener { _, user in
            userIDs.yield(user?.uid)
        }
        userIDs.onTermination = { _ in Auth.auth().removeStateDidChangeListener(listener) }
    }
}

func firebaseToken(renew: Bool) async throws -> String {
    let ended = FleetTokenError(.unauthorized, "the Firebase login has ended")
    guard let user = Auth.auth().currentUser else { throw ended }
    do {
        return try await user.getIDToken(forcingRefresh: renew)
    } catch let error as NSError where error.domain == AuthErrors.domain {
        switch AuthErrorCode(rawValue: error.code) {
        case .userTokenExpired, .invalidUserToken, .userDisabled, .userNotFound: throw ended
        default: throw error
        }
    }
}

func firebaseBroker(url: String, options: FleetTokenBroker.Options, showLogin: @escaping () -> Void) throws
    -> FleetTokenBroker
{
    let broker = try FleetTokenBroker(url: url, follow: firebaseUserIDs(), options: options) { renew in
        ["Authorization": "Bearer \(try await firebaseToken(renew: renew))"]
    }
    _ = Auth.auth().addStateDidChangeListener { _, user in if user == nil { showLogin() } }
    return broker
}
