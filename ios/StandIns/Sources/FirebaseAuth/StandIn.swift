// What the manual uses of Firebase Auth 11 and later. `Auth` and `User` are not `Sendable` there either.

import Foundation

public final class AuthErrors {
    public static let domain: String = "FIRAuthErrorDomain"
}

public enum AuthErrorCode: Int, Error {
    case userDisabled = 17005
    case tooManyRequests = 17010
    case userNotFound = 17011
    case invalidUserToken = 17017
    case networkError = 17020
    case userTokenExpired = 17021
    case nullUser = 17067
    case keychainError = 17995
}

public final class User {
    public let uid: String
    private let answer: (_ forcingRefresh: Bool) throws -> String

    /// For tests alone.
    public init(uid: String, answer: @escaping (_ forcingRefresh: Bool) throws -> String) {
        self.uid = uid
        self.answer = answer
    }

    /// As in the SDK, a login that has ended is signed out first, and the result comes by way of the main queue. So
    /// listeners hear of the sign-out before the caller gets the error.
    public func getIDToken(forcingRefresh forceRefresh: Bool = false) async throws -> String {
        let result: Result<String, any Error> = Result { try answer(forceRefresh) }
        let ended: [AuthErrorCode] = [.userDisabled, .userNotFound, .invalidUserToken, .userTokenExpired]
        if case .failure(let error) = result, ended.map(\.rawValue).contains((error as NSError).code) {
            Auth.auth().setUser(nil)
        }
        return try await withCheckedThrowingContinuation { caller in
            DispatchQueue.main.async { caller.resume(with: result) }
        }
    }
}

/// The SDK reads the Keychain in the background at launch. This one does so as late as the SDK may: when `currentUser`
/// waits for it, or else just after the first listener has been told that there is no user.
public final class Auth {
    private static let launchLock: NSLock = NSLock()
    nonisolated(unsafe) private static var shared: Auth = Auth(stored: nil, isLocked: false)

    private let lock: NSLock = NSLock()
    private var stored: User?
    private var isLocked: Bool
    private var isScreenLocked: Bool = false
    private var hasRead: Bool = false
    private var user: User?
    private var listeners: [(User?) -> Void] = []

    private init(stored: User?, isLocked: Bool) {
        self.stored = stored
        self.isLocked = isLocked
    }

    public static func auth() -> Auth { launchLock.withLock { shared } }

    /// It is nil for as long as the Keychain has been locked since the launch.
    public var currentUser: User? {
        readKeychain()
        return lock.withLock { user }
    }

    /// As in the SDK from 12.19, it throws behind a locked screen if no user is stored.
    public func getStoredUser(forAccessGroup accessGroup: String?) throws -> User? {
        try lock.withLock {
            if isLocked || (isScreenLocked && stored == nil) {
                throw NSError(domain: AuthErrors.domain, code: AuthErrorCode.keychainError.rawValue)
            }
            return stored
        }
    }

    /// The listener is called later, on the main queue, with whoever is the user by then. After its first call it hears
    /// only of a change of user.
    public func addStateDidChangeListener(_ listener: @escaping (Auth, User?) -> Void) -> any NSObjectProtocol {
        var told: String?? = .none
        nonisolated(unsafe) let tell: (User?) -> Void = { [unowned self] user in
            if told == .some(user?.uid) { return }
            told = .some(user?.uid)
            listener(self, user)
        }
        lock.withLock { listeners.append(tell) }
        onMain { auth in
            tell(auth.lock.withLock { auth.user })
            auth.readKeychain()
        }
        return NSObject()
    }

    public func signOut() throws {
        setUser(nil)
    }

    /// For tests alone: the app starts again, with this user in the Keychain.
    public static func launch(stored: User?, isLocked: Bool = false) {
        launchLock.withLock { shared = Auth(stored: stored, isLocked: isLocked) }
    }

    /// For tests alone.
    public func lockScreen() {
        lock.withLock { isScreenLocked = true }
    }

    /// For tests alone.
    public func unlockKeychain() {
        lock.withLock { isLocked = false }
        readKeychain()
    }

    /// For tests alone.
    public func setUser(_ newUser: User?) {
        lock.withLock { (stored, user, hasRead) = (newUser, newUser, true) }
        tellListeners()
    }

    private func readKeychain() {
        let foundUser: Bool = lock.withLock {
            if hasRead || isLocked { return false }
            (user, hasRead) = (stored, true)
            return user != nil
        }
        if foundUser { tellListeners() }
    }

    private func tellListeners() {
        onMain { auth in
            let (user, listeners): (User?, [(User?) -> Void]) = auth.lock.withLock { (auth.user, auth.listeners) }
            for tell in listeners { tell(user) }
        }
    }

    private func onMain(_ job: @escaping @Sendable (Auth) -> Void) {
        nonisolated(unsafe) let auth: Auth = self
        DispatchQueue.main.async { job(auth) }
    }
}
