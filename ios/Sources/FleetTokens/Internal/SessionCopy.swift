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
        self.init(session.configuration, appSession: session.delegate == nil ? nil : session)
    }

    init(_ original: URLSessionConfiguration, appSession: URLSession? = nil) {
        // Apple's getter makes a copy, and Linux's does not.
        configuration = original.copy() as? URLSessionConfiguration ?? original
        configuration.urlCache = nil
        #if !canImport(FoundationNetworking)
            // An offline caller should hear so at once. The broker itself tries again when the network is back.
            configuration.waitsForConnectivity = false
        #endif
        self.appSession = appSession
    }

    /// Passes the reply to the core for as long as the core wants more. Returns the network's error, if there was one.
    func send(_ request: URLRequest, to reply: CoreIncoming) async throws -> (any Error)? {
        try requireAppDelegate()
        let (endings, ending) = AsyncStream.makeStream(of: (any Error)?.self)
        let delegate = RequestDelegate(reply: reply, ending: ending, appSession: appSession)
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
