// What the manual uses of Auth0.swift 3. The initialisers are for tests alone.

public struct Credentials: Sendable {
    public let accessToken: String
}

public struct UserProfile: Sendable {
    public let sub: String
}

/// As in the SDK, a network's error is kept in `info`, under "cause".
public struct AuthenticationError: Error, @unchecked Sendable {
    public let info: [String: Any]

    public init(info: [String: Any]) {
        self.info = info
    }

    public var code: String { info["error"] as? String ?? "a0.sdk.internal_error.plain" }
}

public struct CredentialsManagerError: Error {
    private let code: String
    public let cause: (any Error)?

    public static let noCredentials = CredentialsManagerError(code: "noCredentials")
    public static let noRefreshToken = CredentialsManagerError(code: "noRefreshToken")

    public init(code: String, cause: (any Error)? = nil) {
        self.code = code
        self.cause = cause
    }

    public static func ~= (pattern: CredentialsManagerError, error: any Error) -> Bool {
        (error as? CredentialsManagerError)?.code == pattern.code
    }
}

public struct CredentialsManager {
    private let user: () throws -> String
    private let answer: (_ renew: Bool) throws -> String

    public init(user: @escaping () throws -> String, answer: @escaping (_ renew: Bool) throws -> String) {
        self.user = user
        self.answer = answer
    }

    /// As in the SDK, the Keychain's error is the cause of `noCredentials`.
    public func userProfile() throws -> UserProfile? {
        do {
            return UserProfile(sub: try user())
        } catch {
            throw CredentialsManagerError(code: "noCredentials", cause: error)
        }
    }

    public func credentials() async throws -> Credentials { Credentials(accessToken: try answer(false)) }

    public func renew() async throws -> Credentials { Credentials(accessToken: try answer(true)) }
}
