import FleetTokens
import FleetTokensTesting
import XCTest

#if canImport(FoundationNetworking)
    import FoundationNetworking
#endif

/// What becomes of an error that the app's own code throws.
final class AppErrorTests: BrokerTestCase {
    private enum Wrapper: Error {
        case failed(context: String, cause: (any Error)?)
    }

    private final class Loop: Error, @unchecked Sendable {
        var cause: (any Error)?
    }

    private let offline = URLError(.notConnectedToInternet, userInfo: [NSLocalizedDescriptionKey: "SECRET"])

    /// Asks a source that throws `error` once, and would then give a token.
    private func fetch(after error: any Error) async throws -> FleetToken {
        let source = ScriptedTokenSource(clock: clock)
        source.enqueueFailure(error)
        return try await broker(source: source).token(for: trip)
    }

    func testAnErrorIsNamedByItsTypeAndTheMessageSaysWhatToThrow() async throws {
        let loop = Loop()
        loop.cause = loop
        defer { loop.cause = nil }
        let cases: [(any Error, String)] = [
            (Leak(), "FleetTokensTests.Leak"),
            (Wrapper.failed(context: "SECRET", cause: Leak()), "FleetTokensTests.AppErrorTests.Wrapper"),
            (loop, "AppErrorTests.Loop"),
            (
                NSError(domain: "FIRAuthErrorDomain", code: 17021, userInfo: ["token": "SECRET"]),
                "FIRAuthErrorDomain 17021"
            ),
            (NSError(domain: "no token for Domain SECRET", code: 7), "NSError 7"),
        ]
        for (error, name) in cases {
            let failure = await assertFails(.unavailable, name) { try await fetch(after: error) }
            XCTAssertEqual(failure?.message.lowercased().contains("unauthorized"), true, name)
        }
    }

    func testAnIOErrorAnywhereAmongTheCausesIsRetriedAtOnce() async throws {
        let underlying = NSError(domain: "LoginDomain", code: 1, userInfo: [NSUnderlyingErrorKey: offline])
        let errors: [any Error] = [
            offline,
            POSIXError(.ECONNRESET),
            underlying,
            NSError(
                domain: "LoginDomain", code: 1,
                userInfo: ["NSMultipleUnderlyingErrorsKey": [Leak(), offline] as [any Error]]),
            Wrapper.failed(context: "", cause: Wrapper.failed(context: "", cause: underlying)),
        ]
        for error in errors {
            let token = try? await fetch(after: error)
            XCTAssertNotNil(token, "\(error)")
        }
    }
}
