internal import FleetTokenCore
import Foundation

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

/// Sends a request as a session would, through a copy of it that follows no redirect and has no cache.
///
/// Each request has a copy of its own, so that no connection idles between fetches or outlives a change of network.
struct SessionCopy: @unchecked Sendable {
    /// A copy of the session's configuration.
    let configuration: URLSessionConfiguration
    /// The app's session, if it has a delegate to answer challenges.
    private let appSession: URLSession?

    init(of session: URLSession) {
        configuration = session.configuration.copied()
        configuration.urlCache = nil
        #if !canImport(FoundationNetworking)
            // An offline caller should hear so at once. The broker itself tries again when the network is back.
            configuration.waitsForConnectivity = false
        #endif
        appSession = session.delegate == nil ? nil : session
    }

    /// Passes the reply to the core for as long as the core wants more. Returns the network's error, if there was one.
    func send(_ request: URLRequest, to reply: CoreIncoming) async throws -> (any Error)? {
        try requireAppDelegate()
        let (endings, ending) = AsyncStream.makeStream(of: (any Error)?.self)
        let delegate = RequestDelegate(reply: reply, ending: ending, appSession: appSession)
        let configuration: URLSessionConfiguration = configuration.copied()
        // A stored cookie would replace the one that the app gave for this request, and may be the last user's.
        if request.value(forHTTPHeaderField: "Cookie") != nil { configuration.httpShouldSetCookies = false }
        // With no queue given, the session makes a serial one. The app's may be concurrent, and shuffle the chunks.
        let session = URLSession(configuration: configuration, delegate: delegate, delegateQueue: nil)
        let task = session.dataTask(with: request)
        task.resume()
        defer {
            task.cancel()
            session.finishTasksAndInvalidate()
        }
        for await error in endings {
            if error != nil { try requireAppDelegate() }
            return error
        }
        throw CancellationError()
    }

    /// A session lets go of its delegate when it is invalidated, and the app's pins go with it.
    private func requireAppDelegate() throws {
        if let appSession, appSession.delegate == nil {
            throw FleetTokenError(
                .invalid, "the app's URLSession has been invalidated, so its delegate can no longer check certificates")
        }
    }
}

extension URLSessionConfiguration {
    fileprivate func copied() -> URLSessionConfiguration { copy() as? URLSessionConfiguration ?? self }
}
