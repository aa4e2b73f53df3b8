internal import FleetTokenCore
import Foundation

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

/// Passes one reply to the core, and challenges to the app's delegate.
///
/// The app's delegate is not shared, because libraries such as Alamofire trap on a task that is not theirs.
final class RequestDelegate: NSObject, URLSessionDataDelegate, @unchecked Sendable {
    typealias Ending = AsyncStream<(any Error)?>.Continuation
    typealias Answer = @Sendable (URLSession.AuthChallengeDisposition, URLCredential?) -> Void

    private let reply: CoreIncoming
    private let ending: Ending
    private let appSession: URLSession?

    init(reply: CoreIncoming, ending: Ending, appSession: URLSession?) {
        self.reply = reply
        self.ending = ending
        self.appSession = appSession
    }

    /// Gives the core the status and headers. Returns whether the core wants the body too.
    private func passHead(of response: HTTPURLResponse) -> Bool {
        let headers = response.allHeaderFields.map { CoreHeader(name: "\($0.key)", value: "\($0.value)") }
        return reply.head(status: Int32(clamping: response.statusCode), headers: headers)
    }

    func urlSession(
        _ session: URLSession,
        dataTask: URLSessionDataTask,
        didReceive response: URLResponse,
        completionHandler: @escaping @Sendable (URLSession.ResponseDisposition) -> Void
    ) {
        if let response = response as? HTTPURLResponse {
            if !passHead(of: response) { ending.yield(nil) }
        } else {
            ending.yield(URLError(.badServerResponse))
        }
        completionHandler(.allow)
    }

    func urlSession(_ session: URLSession, dataTask: URLSessionDataTask, didReceive data: Data) {
        if !reply.chunk(bytes: data) { ending.yield(nil) }
    }

    func urlSession(_ session: URLSession, task: URLSessionTask, didCompleteWithError error: (any Error)?) {
        ending.yield(error)
    }

    func urlSession(
        _ session: URLSession,
        task: URLSessionTask,
        willPerformHTTPRedirection response: HTTPURLResponse,
        newRequest request: URLRequest,
        completionHandler: @escaping @Sendable (URLRequest?) -> Void
    ) {
        // The exchange is not ended from here, since Linux traps on a task that is cancelled in mid-redirect.
        _ = passHead(of: response)
        completionHandler(nil)
    }

    func urlSession(
        _ session: URLSession,
        task: URLSessionTask,
        didReceive challenge: URLAuthenticationChallenge,
        completionHandler answer: @escaping Answer
    ) {
        guard let appSession else { return answer(.performDefaultHandling, nil) }
        // The app's delegate expects its own queue, and Alamofire's traps on any other.
        appSession.delegateQueue.addOperation { Self.forward(challenge, of: task, to: appSession, answer: answer) }
    }

    private static func forward(
        _ challenge: URLAuthenticationChallenge, of task: URLSessionTask, to session: URLSession,
        answer: @escaping Answer
    ) {
        guard let delegate = session.delegate else { return answer(.cancelAuthenticationChallenge, nil) }
        let ofTask = delegate as? any URLSessionTaskDelegate
        #if canImport(ObjectiveC)
            // As URLSession does, offer these to the session's method first, and the rest to the task's alone.
            let isSessionWide = [
                NSURLAuthenticationMethodServerTrust, NSURLAuthenticationMethodClientCertificate,
                NSURLAuthenticationMethodNTLM, NSURLAuthenticationMethodNegotiate,
            ].contains(challenge.protectionSpace.authenticationMethod)
            let ofSession = isSessionWide ? delegate : nil
            if ofSession?.urlSession?(session, didReceive: challenge, completionHandler: answer) != nil { return }
            if ofTask?.urlSession?(session, task: task, didReceive: challenge, completionHandler: answer) != nil {
                return
            }
        #else
            // Linux has no optional methods, and no challenge for the server's certificate.
            if let ofTask {
                return ofTask.urlSession(session, task: task, didReceive: challenge, completionHandler: answer)
            }
        #endif
        answer(.performDefaultHandling, nil)
    }
}
