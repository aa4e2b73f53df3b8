import Foundation

/// Fetches tokens with the app's own client. Its reply is read and judged like the built-in source's.
public protocol TokenSource: Sendable {
    /// For a transient fault, throw a `URLError`, an error that holds one, or a `FleetTokenError` of kind
    /// `unavailable`. If the login has ended, throw a `FleetTokenError` of kind `unauthorized`.
    ///
    /// The task is cancelled if the fetch is given up, which a silent one is after a minute.
    func fetch(_ request: TokenRequest) async throws -> TokenReply
}

/// What the broker needs a token for.
public struct TokenRequest: Equatable, Sendable {
    /// The role and ids to ask the backend for.
    public let scope: TokenScope
    /// Whether the backend has refused the app's session, so that the app should renew it first.
    public let renew: Bool

    /// A request as the broker would make it, for a test of the app's own source.
    public init(scope: TokenScope, renew: Bool = false) {
        self.scope = scope
        self.renew = renew
    }
}

/// What a backend answered. The token may be anywhere in it.
public struct TokenReply: Equatable, Sendable, CustomStringConvertible, CustomReflectable {
    /// The HTTP status.
    public let status: Int
    /// The HTTP headers.
    public let headers: [String: String]
    /// The body. It may hold a token, so keep it out of logs.
    public let body: Data

    /// An HTTP reply, its body already decompressed. Give its headers: `Date` makes a wrong device clock harmless.
    public init(status: Int, headers: [String: String], body: Data) {
        self.status = status
        self.headers = headers
        self.body = body
    }

    /// A bare token. With no server time, its life is measured by the device's clock.
    public static func token(_ token: String) -> TokenReply {
        TokenReply(status: 200, headers: [:], body: Data(token.utf8))
    }

    public var description: String { "TokenReply(status: \(status))" }

    /// Keeps the body out of `dump`.
    public var customMirror: Mirror { Mirror(self, children: ["status": status]) }
}
