// The manual's recipe, here so that it is compiled and tested. The build fails if the two differ.

import Auth0
import FleetTokens
import SimpleKeychain

final class Auth0Session: @unchecked Sendable {
    private let manager: CredentialsManager
    private let users = AsyncStream.makeStream(of: String?.self)

    init(manager: CredentialsManager) {
        self.manager = manager
        publishUser()
    }

    var userIDs: AsyncStream<String?> { users.stream }

    func publishUser() {
        do {
            users.continuation.yield(try manager.userProfile()?.sub)
        } catch {
            let cause = (error as? CredentialsManagerError)?.cause as? SimpleKeychainError
            if cause == .itemNotFound { users.continuation.yield(nil) }
        }
    }

    func token(renew: Bool) async throws -> String {
        let ended = FleetTokenError(.unauthorized, "the Auth0 login has ended")
        do {
            return try await (renew ? manager.renew() : manager.credentials()).accessToken
        } catch CredentialsManagerError.noRefreshToken {
            throw ended
        } catch let error as CredentialsManagerError {
            if (error.cause as? AuthenticationError)?.code == "invalid_grant" { throw ended }
            throw error
        }
    }
}

func auth0Broker(url: String, session: Auth0Session, options: FleetTokenBroker.Options) throws -> FleetTokenBroker {
    let broker = try FleetTokenBroker(url: url, follow: session.userIDs, options: options) { renew in
        ["Authorization": "Bearer \(try await session.token(renew: renew))"]
    }
    return broker
}
