internal import FleetTokenCore
import Foundation

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

/// Sends the core's requests with a copy of a session.
final class SessionClient: CoreCallback {
    private let copy: SessionCopy

    init(_ session: URLSession) {
        copy = SessionCopy(of: session)
        copy.configuration.timeoutIntervalForRequest = Self.noTimeout
        copy.configuration.timeoutIntervalForResource = Self.noTimeout
    }

    /// The core decides how long a reply is waited for.
    private static let noTimeout: TimeInterval = 24 * 3600

    func start(order: CoreOrder, answer: CoreAnswer) -> any CoreTask {
        CallbackTask(answering: answer) { [copy] in
            guard let request: CoreRequest = order.request else { throw CoreError.Unexpected }
            let reply = CoreIncoming(thorough: false)
            let failure: (any Error)? = try await copy.send(Self.urlRequest(request), to: reply)
            answer.giveReply(reply: try reply.finish(fault: failure.map(CoreNetworkFault.init)))
        }
    }

    private static func urlRequest(_ request: CoreRequest) throws -> URLRequest {
        guard let url = URL(string: request.url) else {
            throw FleetTokenError(
                .invalid, "the URL template holds a character that URLSession refuses: percent-encode it")
        }
        var result = URLRequest(url: url, cachePolicy: .reloadIgnoringLocalCacheData, timeoutInterval: noTimeout)
        result.httpMethod = request.method
        result.httpBody = request.body
        for header in request.headers { result.addValue(header.value, forHTTPHeaderField: header.name) }
        return result
    }
}

extension CoreNetworkFault {
    /// The error's text holds the URL, so only its code is passed on.
    init(_ error: any Error) {
        guard let error = error as? URLError else {
            self.init(cause: .other, detail: "\(type(of: error)) \((error as NSError).code)")
            return
        }
        let cause: CoreCause =
            switch error.code {
            case .cannotFindHost, .dnsLookupFailed: .noSuchHost
            case .cannotConnectToHost, .notConnectedToInternet, .dataNotAllowed, .internationalRoamingOff: .noConnection
            case .timedOut: .timedOut
            case .appTransportSecurityRequiresSecureConnection: .cleartextForbidden
            case .serverCertificateHasBadDate: .expired
            case .serverCertificateNotYetValid: .notYetValid
            case .serverCertificateHasUnknownRoot: .unknownCa
            case .serverCertificateUntrusted: .untrusted
            case .clientCertificateRequired, .clientCertificateRejected: .clientCertificate
            default: .other
            }
        let meaning = error.code == .cancelled ? ", as when the session's delegate refuses a certificate" : ""
        self.init(cause: cause, detail: "URLError \(error.errorCode)\(meaning)")
    }
}
