/// Something that the broker did. It is safe to log.
public struct BrokerEvent: Equatable, Sendable, CustomStringConvertible {
    /// What happened. Not an enum, so that a new kind breaks nobody's `switch`.
    public struct Kind: Hashable, Sendable, CustomStringConvertible {
        /// The kind's name in `snake_case`, for logs and metrics.
        public let name: String

        /// A token arrived from the source.
        public static let fetched = Kind(name: "fetched")
        /// A token came back from the store.
        public static let restored = Kind(name: "restored")
        /// A fetch ended without a token, a call failed before any fetch, or the login could not be read.
        public static let failed = Kind(name: "failed")
        /// The source's token failed admission.
        public static let refused = Kind(name: "refused")
        /// The store failed, hung or held a record that cannot be read. Token calls go on.
        public static let storeFault = Kind(name: "store_fault")
        /// The account's tokens were dropped.
        public static let signedOut = Kind(name: "signed_out")

        public var description: String { name }
    }

    /// What happened.
    public let kind: Kind
    /// The scope, for events that have one.
    public let scope: TokenScope?
    /// Why, in words for a log.
    public let reason: String
    /// How long the fetch or the store took.
    public let duration: Duration
    /// The error behind a failure, a refusal or a store fault.
    public let error: FleetTokenError?

    package init(kind: Kind, scope: TokenScope?, reason: String, duration: Duration, error: FleetTokenError?) {
        self.kind = kind
        self.scope = scope
        self.reason = reason
        self.duration = duration
        self.error = error
    }

    public var description: String {
        let subject = scope.map { "\(kind) \($0)" } ?? kind.name
        let details = [error?.kind.rawValue, error?.retryAfter.map { "retry after \($0)" }, "took \(duration)"]
        return "\(subject): \(reason) (\(details.compactMap { $0 }.joined(separator: ", ")))"
    }
}
