import FleetTokens
import FleetTokensTesting
import XCTest

let trip = TokenScope.consumer(tripID: "trip")
/// Whether this run has the lean native library.
let isLean = ProcessInfo.processInfo.environment["FLEET_TOKEN_BUILD"] == "Lean"

class BrokerTestCase: XCTestCase {
    let clock = TestClock()
    let provider = Provider.shared

    override func setUp() async throws {
        try await provider.order("{}")
    }

    func broker(
        _ options: FleetTokenBroker.Options? = nil,
        headers: (@Sendable (Bool) async throws -> [String: String])? = nil
    ) throws -> FleetTokenBroker {
        try signedIn(FleetTokenBroker(url: provider.template, options: options ?? clock.options, headers: headers))
    }

    func broker(url: String, _ options: FleetTokenBroker.Options) throws -> FleetTokenBroker {
        try signedIn(FleetTokenBroker(url: url, options: options))
    }

    func broker(source: some TokenSource) throws -> FleetTokenBroker {
        try signedIn(FleetTokenBroker(name: "test", source: source, options: clock.options))
    }

    func assertAccepted(_ token: String?, for resource: String, line: UInt = #line) async throws {
        let accepted = try await provider.accepts(XCTUnwrap(token), for: resource)
        XCTAssertTrue(accepted, resource, line: line)
    }

    private func signedIn(_ broker: FleetTokenBroker) throws -> FleetTokenBroker {
        try broker.signIn(account: "alice")
        return broker
    }
}

@discardableResult
func assertFails<Value>(
    _ kind: FleetTokenError.Kind, _ says: String, file: StaticString = #filePath, line: UInt = #line,
    _ call: () async throws -> Value
) async -> FleetTokenError? {
    do {
        _ = try await call()
        XCTFail("no error", file: file, line: line)
        return nil
    } catch {
        let text = error.localizedDescription
        XCTAssertEqual((error as? FleetTokenError)?.kind, kind, text, file: file, line: line)
        XCTAssertTrue(text.contains(says) && !text.contains("SECRET"), text, file: file, line: line)
        return error as? FleetTokenError
    }
}

extension AsyncStream<BrokerEvent> {
    func next(_ kind: BrokerEvent.Kind) async throws -> BrokerEvent {
        let event = await first { $0.kind == kind }
        return try XCTUnwrap(event)
    }
}

/// Something that a test waits for, or holds a callback on.
struct Signal: Sendable {
    private let pair = AsyncStream.makeStream(of: Void.self)

    func send() { pair.continuation.yield() }

    /// Ends early if the task is cancelled.
    func wait() async { for await _ in pair.stream { return } }
}

final class Box<Value>: @unchecked Sendable {
    private let lock = NSLock()
    private var stored: Value

    init(_ value: Value) { stored = value }

    var value: Value {
        get { lock.withLock { stored } }
        set { lock.withLock { stored = newValue } }
    }
}

struct Leak: LocalizedError {
    var errorDescription: String? { "SECRET" }
}
