// The manual's recipe, here so that it is compiled and tested. The build fails if the two differ.

import FirebaseAuth

@MainActor final class FirebaseSession {
    var userID: String? { Auth.auth().currentUser?.uid }

    func token(renew: Bool) async throws -> String {
        guard let user = Auth.auth().currentUser else { throw AuthErrorCode.nullUser }
        return try await user.getIDToken(forcingRefresh: renew)
    }
}

extension FirebaseSession: Session {}
