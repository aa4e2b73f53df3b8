// What the manual uses of Firebase Auth 11 and later. `Auth` and `User` are not `Sendable` there either.

import Foundation

public final class AuthErrors {
    public static let domain = "FIRAuthErrorDomain"
}

public enum AuthErrorCode: Int, Error {
    case userDisabled = 17005
    case tooManyRequests = 17010
    case userNotFound = 17011
    case invalidUserToken = 17017
    case networkError = 17020
    case userTokenExpired = 17021
}

public final class User {
    public let uid: String
    private let answer: (_ forcingRefresh: Bool) throws -> String

    /// For tests alone.
    public init(uid: String, answer: @escaping (_ forcingRefresh: Bool) throws -> String) {
        self.uid = uid
        self.answer = answer
    }

    /// As in the SDK, a login that has ended is signed out before its error is thrown.
    public func getIDToken(forcingRefresh forceRefresh: Bool = false) async throws -> String {
        do {
            return try answer(forceRefresh)
        } catch {
            let ended: [AuthErrorCode] = [.userDisabled, .userNotFound, .invalidUserToken, .userTokenExpired]
            if ended.map(\.rawValue).contains((error as NSError).code) { Auth.auth().setUser(nil) }
            throw error
        }
    }
}

public final class Auth {
    nonisolated(unsafe) private static let shared = Auth()

    private let lock = NSRecursiveLock()
    private var user: User?
    private var listeners: [ObjectIdentifier: (Auth, User?) -> Void] = [:]

    public static func auth() -> Auth { shared }

    public var currentUser: User? { lock.withLock { user } }

    /// The listener hears of the present user, and then only of a change of user.
    public func addStateDidChangeListener(_ listener: @escaping (Auth, User?) -> Void) -> any NSObjectProtocol {
        let handle = NSObject()
        lock.withLock {
            listeners[ObjectIdentifier(handle)] = listener
            listener(self, user)
        }
        return handle
    }

    public func removeStateDidChangeListener(_ listenerHandle: any NSObjectProtocol) {
        lock.withLock { listeners[ObjectIdentifier(listenerHandle as AnyObject)] = nil }
    }

    /// For tests alone.
    public func setUser(_ newUser: User?) {
        let toTell = lock.withLock {
            defer { user = newUser }
            return user?.uid == newUser?.uid ? [] : Array(listeners.values)
        }
        for listener in toTell { listener(self, newUser) }
    }

    /// For tests alone.
    public var listenerCount: Int { lock.withLock { listeners.count } }
}
