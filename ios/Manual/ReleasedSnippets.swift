// Code that apps have copied from the manual of the last release, which must go on compiling and working.

import FirebaseAuth
import FleetTokens
import GoogleRidesharingConsumer

protocol ThreadSafeSession: Sendable {
    var userID: String? { get }
    /// Nil if the login has ended.
    func token(renew: Bool) async throws -> String?
    @MainActor func showLogin()
}

// swift-format-ignore: OnlyOneTrailingClosureArgument
func releasedGuide(url: String, session: any ThreadSafeSession, options: FleetTokenBroker.Options, providerID: String)
    throws -> FleetTokenBroker
{
    let broker = try FleetTokenBroker(url: url, account: { session.userID }, options: options) { renew in
        guard let token = try await session.token(renew: renew) else { throw FleetTokenError(.unauthorized, "revoked") }
        return ["Authorization": "Bearer \(token)"]
    }
    GMTCServices.setAccessTokenProvider(ConsumerTokenProvider(broker), providerID: providerID)
    Task { @MainActor in for await ended in broker.loginEndedUpdates where ended { session.showLogin() } }
    return broker
}

func releasedFirebaseRecipe(url: String, options: FleetTokenBroker.Options, showLogin: @escaping () -> Void) throws
    -> FleetTokenBroker
{
    let userID: @Sendable () throws -> String? = {
        try (Auth.auth().currentUser ?? Auth.auth().getStoredUser(forAccessGroup: nil))?.uid
    }
    let broker = try FleetTokenBroker(url: url, account: userID, options: options) { renew in
        guard let user = Auth.auth().currentUser else { throw FleetTokenError(.unavailable, "Firebase has no user") }
        return ["Authorization": "Bearer \(try await user.getIDToken(forcingRefresh: renew))"]
    }
    _ = Auth.auth().addStateDidChangeListener { _, _ in
        broker.retryNow()
        if case .success(nil) = Result(catching: userID) { showLogin() }
    }
    Task { for await ended in broker.loginEndedUpdates where ended { try? Auth.auth().signOut() } }
    return broker
}
