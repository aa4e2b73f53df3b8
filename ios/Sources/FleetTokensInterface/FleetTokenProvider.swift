import Foundation

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

/// The part of the broker that most code needs. Depend on this, and a test can pass a `FakeFleetTokenProvider`.
public protocol FleetTokenProvider: Sendable {
    /// A token for `scope`. Ask at each use rather than keeping it.
    func token(for scope: TokenScope) async throws -> FleetToken

    /// Drops a token that Fleet Engine rejected, unless a newer one has replaced it.
    func invalidate(token: String)
}

extension FleetTokenProvider {
    /// A copy of `request` that carries the scope's token. Use it only for Fleet Engine's own URLs. Code that
    /// handles a 401 needs the token for ``invalidate(token:)``, so it should call ``token(for:)`` instead.
    public func authorize(_ request: URLRequest, for scope: TokenScope) async throws -> URLRequest {
        var request = request
        request.setValue(try await token(for: scope).bearer, forHTTPHeaderField: "Authorization")
        return request
    }
}
