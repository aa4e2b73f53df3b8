import Foundation
import Observation

/// Stands for an app's own login. The views show the login screen whenever it has no user.
@MainActor @Observable
final class SampleSession {
    struct LoginIsOver: Error {}

    private(set) var userID: String? = UserDefaults.standard.string(forKey: "user") {
        didSet { UserDefaults.standard.set(userID, forKey: "user") }
    }
    private var isRevoked: Bool = false

    func logIn(_ userID: String) {
        isRevoked = false
        self.userID = userID
    }

    func logOut() {
        userID = nil
    }

    /// Ends the login as an administrator would. The app learns of it when it next needs its credential.
    func revoke() {
        isRevoked = true
    }

    func token(renew: Bool) async throws -> String {
        if isRevoked { logOut() }
        guard userID != nil else { throw LoginIsOver() }
        return "sample-session"
    }
}
