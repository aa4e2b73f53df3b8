/// A Fleet Engine token. Ask the broker for it at each use rather than keeping it.
///
/// Two calls may get the same JWT with different life left. To ask whether it is the same JWT, compare ``value``.
public struct FleetToken: Equatable, Sendable, CustomStringConvertible, CustomReflectable {
    /// The JWT itself. Keep it out of logs.
    public let value: String
    /// The life that was left when the broker handed the token out.
    public let expiresIn: Duration

    package init(value: String, expiresIn: Duration) {
        self.value = value
        self.expiresIn = expiresIn
    }

    /// `Bearer` and the JWT: the value of an HTTP `Authorization` header, or of gRPC's `authorization`.
    public var bearer: String { "Bearer \(value)" }

    public var description: String { "FleetToken(<redacted>, expiresIn: \(expiresIn))" }

    /// Keeps the JWT out of `dump`.
    public var customMirror: Mirror { Mirror(self, children: ["expiresIn": expiresIn]) }
}
