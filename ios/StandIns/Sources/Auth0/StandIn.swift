// What the manual uses of Auth0.swift 3. The initialisers are for tests alone.

import Foundation
import SimpleKeychain

public struct Credentials: Sendable {
    public let accessToken: String
    let sub: String

    public init(sub: String, accessToken: String = "") {
        self.sub = sub
        self.accessToken = accessToken
    }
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

    public var isMultifactorRequired: Bool { code == "mfa_required" }
}

public struct CredentialsManagerError: Error {
    private let code: String
    public let cause: (any Error)?

    public static let noRefreshToken: CredentialsManagerError = CredentialsManagerError(code: "noRefreshToken")
    public static let sessionExpired: CredentialsManagerError = CredentialsManagerError(code: "sessionExpired")

    public init(code: String, cause: (any Error)? = nil) {
        self.code = code
        self.cause = cause
    }

    public static func ~= (pattern: CredentialsManagerError, error: any Error) -> Bool {
        (error as? CredentialsManagerError)?.code == pattern.code
    }
}

public struct CredentialsManager: Sendable {
    private let keychain: SimpleKeychain
    private let answer: @Sendable (_ renew: Bool) async throws -> String

    public init(keychain: SimpleKeychain, answer: @escaping @Sendable (_ renew: Bool) async throws -> String) {
        self.keychain = keychain
        self.answer = answer
    }

    /// As in the SDK, the Keychain's error is the cause of `noCredentials`.
    public func userProfile() throws -> UserProfile? {
        do {
            return UserProfile(sub: try keychain.read())
        } catch {
            throw CredentialsManagerError(code: "noCredentials", cause: error)
        }
    }

    public func store(credentials: Credentials) throws {
        keychain.item = credentials.sub
    }

    /// As in the SDK, it throws if there are no credentials.
    public func clear() throws {
        try keychain.delete()
    }

    public func credentials() async throws -> Credentials { try await credentials(renew: false) }

    public func renew() async throws -> Credentials { try await credentials(renew: true) }

    /// As in the SDK, a renewal stores its result even if ``clear()`` was called meanwhile, `sessionExpired` clears the
    /// credentials, and the result comes by way of the main queue.
    private func credentials(renew: Bool) async throws -> Credentials {
        let result: Result<Credentials, any Error>
        do {
            let credentials: Credentials = try await Credentials(
                sub: userProfile()?.sub ?? "", accessToken: answer(renew))
            if renew { try store(credentials: credentials) }
            result = .success(credentials)
        } catch {
            if CredentialsManagerError.sessionExpired ~= error { try clear() }
            result = .failure(error)
        }
        return try await withCheckedThrowingContinuation { caller in
            DispatchQueue.main.async { caller.resume(with: result) }
        }
    }
}
