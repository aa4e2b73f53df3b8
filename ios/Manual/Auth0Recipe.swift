// The manual's recipe, here so that it is compiled and tested. The build fails if the two differ.

import Auth0
import SimpleKeychain

@MainActor final class Auth0Session {
    private let manager: CredentialsManager
    private let showLogin: () -> Void
    private var knownUser: String?
    private var requests: Set<Task<String, any Error>> = []

    init(manager: CredentialsManager, showLogin: @escaping () -> Void) {
        (self.manager, self.showLogin) = (manager, showLogin)
    }

    var userID: String? {
        knownUser = knownUser ?? (try? manager.userProfile())?.sub  // a locked Keychain is asked again next time
        return knownUser
    }

    func token(renew: Bool) async throws -> String {
        let request = Task {
            do {
                return try await (renew ? manager.renew() : manager.credentials()).accessToken
            } catch {
                if needsNewLogin(error) { try store(nil) }
                throw error
            }
        }
        requests.insert(request)
        defer { requests.remove(request) }
        return try await request.value
    }

    /// Logs in, or logs out with nil.
    func setCredentials(_ credentials: Credentials?) async throws {
        while let request = requests.popFirst() { _ = await request.result }  // or a renewal would undo the change
        try store(credentials)
    }

    private func store(_ credentials: Credentials?) throws {
        knownUser = nil
        if let credentials { return try manager.store(credentials: credentials) }
        defer { showLogin() }
        do { try manager.clear() } catch { if !isMissing(error) { throw error } }
    }

    private func isMissing(_ error: any Error) -> Bool {
        ((error as? CredentialsManagerError)?.cause ?? error) as? SimpleKeychainError == .itemNotFound
    }

    private func needsNewLogin(_ error: any Error) -> Bool {
        let refusal = (error as? CredentialsManagerError)?.cause as? AuthenticationError
        return refusal?.code == "invalid_grant" || refusal?.isMultifactorRequired == true || isMissing(error)
            || CredentialsManagerError.noRefreshToken ~= error || CredentialsManagerError.sessionExpired ~= error
    }
}

extension Auth0Session: Session {}
