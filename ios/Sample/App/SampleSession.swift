import Foundation

/// Stands for an app's login SDK: it remembers who is logged in, and says when that changes.
@MainActor
final class SampleSession {
    struct Ended: Error {}

    private static let userKey = "user"

    private let users = AsyncStream.makeStream(of: String?.self)
    private var isRevoked = false

    init() {
        users.continuation.yield(UserDefaults.standard.string(forKey: Self.userKey))
    }

    var userIDs: AsyncStream<String?> { users.stream }

    /// Logs a user in, or logs out with nil.
    func setUser(_ userID: String?) {
        isRevoked = false
        UserDefaults.standard.set(userID, forKey: Self.userKey)
        users.continuation.yield(userID)
    }

    /// Ends the login as an administrator would. The app learns of it at the next fetch.
    func revoke() {
        isRevoked = true
    }

    func token(renew: Bool) throws -> String {
        if isRevoked { throw Ended() }
        return "sample-session"
    }
}
