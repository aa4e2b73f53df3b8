internal import FleetTokenCore
import Foundation

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

/// Sends a request that the app writes, as the app's own `URLSession` would. Where a URL template will do, set
/// ``FleetTokenBroker/Options/session`` instead.
///
/// It uses a copy of the session, with the same configuration, that follows no redirect and has no cache to put a
/// token on disk. The app's delegate is given the authentication challenges, and hears of nothing else. If the
/// session is invalidated that delegate is gone, so every fetch fails rather than go on without it.
public final class URLSessionTokenSource: TokenSource {
    private let copy: SessionCopy
    private let makeRequest: @Sendable (TokenRequest) async throws -> URLRequest

    /// `request` says where to ask, with the app's credentials. `session` must not be a background session.
    public init(session: URLSession, request: @escaping @Sendable (TokenRequest) async throws -> URLRequest) {
        copy = SessionCopy(of: session)
        makeRequest = request
    }

    public func fetch(_ request: TokenRequest) async throws -> TokenReply {
        let incoming = CoreIncoming(thorough: true)
        if let failure = try await copy.send(makeRequest(request), to: incoming) { throw failure }
        let reply = try withPublicErrors { try incoming.finish(fault: nil) }
        let headers = Dictionary(reply.headers.map { ($0.name, $0.value) }) { first, _ in first }
        return TokenReply(status: Int(reply.status), headers: headers, body: reply.body)
    }
}
