import XCTest

@testable import FleetTokens

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

/// What the broker's copy of the app's session takes from that session, and what it does not.
final class SessionCopyTests: BrokerTestCase {
    /// Refuses every challenge, and notes the session and queue on which it was asked.
    private final class AppDelegate: NSObject, URLSessionTaskDelegate, @unchecked Sendable {
        let askedAsItsSessionWould = Box(false)

        func urlSession(
            _ session: URLSession, task: URLSessionTask, didReceive challenge: URLAuthenticationChallenge,
            completionHandler: @escaping @Sendable (URLSession.AuthChallengeDisposition, URLCredential?) -> Void
        ) {
            askedAsItsSessionWould.value = session.delegate === self && OperationQueue.current === session.delegateQueue
            completionHandler(.cancelAuthenticationChallenge, nil)
        }
    }

    private func options(delegate: (any URLSessionDelegate)?, queue: OperationQueue? = nil) -> FleetTokenBroker.Options
    {
        var options = clock.options
        options.session = URLSession(configuration: .ephemeral, delegate: delegate, delegateQueue: queue)
        return options
    }

    /// The app's queue may be concurrent, which would shuffle the reply's chunks. Here it runs nothing at all.
    func testTheReplyIsNotReadOnTheAppsDelegateQueue() async throws {
        let queue = OperationQueue()
        queue.isSuspended = true
        defer { queue.isSuspended = false }
        let token = try await broker(options(delegate: AppDelegate(), queue: queue)).token(for: trip)
        try await assertAccepted(token.value, for: "trips/trip")
    }

    func testAnUnknownCertificateIsRefusedIfTheAppHasNoPins() async throws {
        let backend = try TLSBackend(token: clock.token(for: trip))
        let error = await assertFails(.unavailable, "URLError") {
            try await broker(url: backend.url, options(delegate: nil)).token(for: trip)
        }
        // Linux has no code of its own for a certificate, but it has one for a server that is not there.
        XCTAssertEqual(error?.message.contains("URLError \(URLError.cannotConnectToHost.rawValue)"), false)
    }

    // Linux's URLSession has neither `waitsForConnectivity` nor a challenge for the server's certificate.
    #if canImport(Security)
        private final class Pin: Sendable {
            let certificate: Data

            init(_ certificate: Data) { self.certificate = certificate }

            func answer(_ challenge: URLAuthenticationChallenge) -> (
                URLSession.AuthChallengeDisposition, URLCredential?
            ) {
                guard let trust = challenge.protectionSpace.serverTrust,
                    let leaf = (SecTrustCopyCertificateChain(trust) as? [SecCertificate])?.first,
                    SecCertificateCopyData(leaf) as Data == certificate
                else { return (.cancelAuthenticationChallenge, nil) }
                return (.useCredential, URLCredential(trust: trust))
            }
        }

        private final class PinOnTheSession: NSObject, URLSessionDelegate {
            let pin: Pin

            init(_ pin: Pin) { self.pin = pin }

            func urlSession(_ session: URLSession, didReceive challenge: URLAuthenticationChallenge) async -> (
                URLSession.AuthChallengeDisposition, URLCredential?
            ) { pin.answer(challenge) }
        }

        private final class PinOnTheTask: NSObject, URLSessionTaskDelegate {
            let pin: Pin

            init(_ pin: Pin) { self.pin = pin }

            func urlSession(
                _ session: URLSession, task: URLSessionTask, didReceive challenge: URLAuthenticationChallenge
            )
                async -> (URLSession.AuthChallengeDisposition, URLCredential?)
            { pin.answer(challenge) }
        }

        func testTheAppsPinsDecideWhicheverDelegateMethodHoldsThem() async throws {
            let backend = try TLSBackend(token: clock.token(for: trip))
            let (right, wrong) = (Pin(backend.certificate), Pin(Data("another certificate".utf8)))
            for delegate in [PinOnTheSession(right), PinOnTheTask(right)] as [any URLSessionDelegate] {
                _ = try await broker(url: backend.url, options(delegate: delegate)).token(for: trip)
            }
            for delegate in [PinOnTheSession(wrong), PinOnTheTask(wrong)] as [any URLSessionDelegate] {
                await assertFails(.unavailable, "refuses a certificate") {
                    try await broker(url: backend.url, options(delegate: delegate)).token(for: trip)
                }
            }
        }

        func testAChallengeIsDecidedByTheAppsDelegateOnItsOwnQueue() async throws {
            let (delegate, backend) = (AppDelegate(), try TLSBackend(token: clock.token(for: trip)))
            await assertFails(.unavailable, "delegate refuses") {
                try await broker(url: backend.url, options(delegate: delegate)).token(for: trip)
            }
            XCTAssertTrue(delegate.askedAsItsSessionWould.value)
        }

        func testTheCopyDoesNotWaitForConnectivity() {
            let configuration = URLSessionConfiguration.ephemeral
            configuration.waitsForConnectivity = true
            let session = URLSession(configuration: configuration)
            XCTAssertFalse(SessionCopy(of: session).configuration.waitsForConnectivity)
            XCTAssertTrue(session.configuration.waitsForConnectivity)
        }
    #else
        /// Answers every request with a challenge, in place of a TLS handshake.
        private final class Challenger: URLProtocol {
            private final class Sender: NSObject, URLAuthenticationChallengeSender {
                func use(_ credential: URLCredential, for challenge: URLAuthenticationChallenge) {}
                func continueWithoutCredential(for challenge: URLAuthenticationChallenge) {}
                func cancel(_ challenge: URLAuthenticationChallenge) {}
                func performDefaultHandling(for challenge: URLAuthenticationChallenge) {}
                func rejectProtectionSpaceAndContinue(with challenge: URLAuthenticationChallenge) {}
            }

            override class func canInit(with request: URLRequest) -> Bool { true }

            override class func canonicalRequest(for request: URLRequest) -> URLRequest { request }

            override func startLoading() {
                let space = URLProtectionSpace(
                    host: "127.0.0.1", port: 80, protocol: "http", realm: "tokens",
                    authenticationMethod: NSURLAuthenticationMethodHTTPBasic)
                let challenge = URLAuthenticationChallenge(
                    protectionSpace: space, proposedCredential: nil, previousFailureCount: 0, failureResponse: nil,
                    error: nil, sender: Sender())
                client?.urlProtocol(self, didReceive: challenge)
            }

            override func stopLoading() {}
        }

        func testAChallengeIsDecidedByTheAppsDelegateOnItsOwnQueue() async throws {
            let (delegate, configuration) = (AppDelegate(), URLSessionConfiguration.ephemeral)
            configuration.protocolClasses = [Challenger.self]
            var options = clock.options
            options.session = URLSession(configuration: configuration, delegate: delegate, delegateQueue: nil)
            await assertFails(.unavailable, "delegate refuses") { try await broker(options).token(for: trip) }
            XCTAssertTrue(delegate.askedAsItsSessionWould.value)
        }
    #endif
}
