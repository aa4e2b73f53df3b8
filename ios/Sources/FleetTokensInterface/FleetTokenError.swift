import Foundation

/// Why a call failed. The broker puts no secret in its message.
///
/// A callback may throw one of these, and callers get it as it is. Anything else that a callback throws becomes
/// ``Kind/unavailable``, and is named by its type alone, since its text may hold a credential.
public struct FleetTokenError: LocalizedError, Hashable, Sendable, CustomStringConvertible {
    /// What the caller should do.
    public enum Kind: String, Sendable {
        /// Bad configuration, a bad id or a closed broker. Fix the calling code.
        case invalid
        /// Nobody is logged in, or the user changed during the call.
        case signedOut = "signed_out"
        /// The backend refuses the session or this scope, or the login has ended: see ``FleetTokenError/loginEnded``.
        case unauthorized
        /// The network or the backend is down. Retry after ``FleetTokenError/retryAfter``.
        case unavailable
        /// The reply holds no token, is too large or has an unexpected status. Fix the URL or the backend.
        case badReply = "bad_reply"
        /// The token failed admission. Fix the backend.
        case refused
        /// The store failed. A sign-out that throws this has taken effect, and its erase will be retried.
        case storage
    }

    /// What the caller should do.
    public let kind: Kind
    /// The cause, in words for a developer.
    public let message: String
    /// How long until the broker will ask the backend again. From a callback, it acts like `Retry-After`.
    public let retryAfter: Duration?
    /// Whether the user must log in again: the app's callback said so, or the backend answered 401 to a broker that has
    /// no callback. No other answer of the backend's sets it.
    public let loginEnded: Bool
    /// The status of the reply that caused the error, if a reply did.
    public let httpStatus: Int?

    /// An error for a callback to throw. Callers and event streams see `message`, so keep secrets out of it.
    ///
    /// The kind ``Kind/unauthorized`` says that the login has ended.
    public init(_ kind: Kind, _ message: String, retryAfter: Duration? = nil) {
        self.init(kind, message, retryAfter: retryAfter, loginEnded: kind == .unauthorized, httpStatus: nil)
    }

    package init(_ kind: Kind, _ message: String, retryAfter: Duration?, loginEnded: Bool, httpStatus: Int?) {
        self.kind = kind
        self.message = message
        self.retryAfter = retryAfter
        self.loginEnded = loginEnded
        self.httpStatus = httpStatus
    }

    public var description: String { "\(kind.rawValue): \(message)" }

    public var errorDescription: String? { description }
}

/// For Google's SDKs, which pass the error on as an `NSError`, and for crash reporters.
extension FleetTokenError: CustomNSError {
    public static var errorDomain: String { "FleetTokens.FleetTokenError" }

    /// From 1 to 7, in the order of the kinds.
    public var errorCode: Int {
        switch kind {
        case .invalid: 1
        case .signedOut: 2
        case .unauthorized: 3
        case .unavailable: 4
        case .badReply: 5
        case .refused: 6
        case .storage: 7
        }
    }

    /// The description, `kind` as a string, `loginEnded`, and `retryAfterSeconds` and `httpStatus` if it has them.
    public var errorUserInfo: [String: Any] {
        var info: [String: Any] = [NSLocalizedDescriptionKey: description, "kind": kind.rawValue]
        info["retryAfterSeconds"] = retryAfter.map { $0 / .seconds(1) }
        info["loginEnded"] = loginEnded
        info["httpStatus"] = httpStatus
        return info
    }
}
