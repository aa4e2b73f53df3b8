import FleetTokens
import FleetTokensTesting
import XCTest

let trip = TokenScope.consumer(tripID: "trip")
/// Whether this run has the lean native library.
let isLean = ProcessInfo.processInfo.environment["FLEET_TOKEN_BUILD"] == "Lean"

class BrokerTestCase: XCTestCase {
    let clock = TestClock()
    let provider = Provider.shared
    let store: FakeStore = FakeStore()

    /// For a broker on the test's clock, with the test's store.
    var storing: FleetTokenBroker.Options {
        var options: FleetTokenBroker.Options = clock.options
        options.storage = .store(store)
        return options
    }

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

/// A `Retry-After` is a floor, after which a fleet's phones come back at random.
func assertComesBack(
    _ error: FleetTokenError?, withinAMinuteAfter floor: Duration, file: StaticString = #filePath, line: UInt = #line
) {
    let wait: Duration = error?.retryAfter ?? .zero
    XCTAssertTrue((floor...floor + .seconds(60)).contains(wait), "\(wait)", file: file, line: line)
}

/// Waits for something that happens on another thread and sends no signal.
func eventually(file: StaticString = #filePath, line: UInt = #line, _ condition: () -> Bool) async throws {
    for _ in 0..<30_000 {
        if condition() { return }
        try await Task.sleep(for: .milliseconds(1))
    }
    XCTFail("it never happened", file: file, line: line)
}

/// Waits until what is on the main queue now has run, and what that puts there.
func drainMainQueue() async {
    for _ in 0..<3 {
        await withCheckedContinuation { caller in DispatchQueue.main.async { caller.resume() } }
    }
}

extension AsyncStream<BrokerEvent> {
    /// The events before the next one of this kind.
    func all(before kind: BrokerEvent.Kind) async -> [BrokerEvent] {
        var events: [BrokerEvent] = []
        for await event in self {
            if event.kind == kind { break }
            events.append(event)
        }
        return events
    }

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

    /// For a change that several threads make at once.
    func update(_ change: (inout Value) -> Void) { lock.withLock { change(&stored) } }
}

struct Leak: LocalizedError {
    var errorDescription: String? { "SECRET" }
}

/// A source that is a closure.
struct Answering: TokenSource {
    let answer: @Sendable (TokenRequest) async throws -> TokenReply

    func fetch(_ request: TokenRequest) async throws -> TokenReply { try await answer(request) }
}

/// A store in memory, which a test can lock.
final class FakeStore: TokenStore {
    let (record, isLocked, saved) = (Box<Data?>(nil), Box(false), Signal())

    func load() throws -> Data? { try unlocked { record.value } }

    func save(_ record: Data) throws {
        try unlocked { self.record.value = record }
        saved.send()
    }

    func erase() throws { try unlocked { record.value = nil } }

    func holds(_ token: String) -> Bool { String(decoding: record.value ?? Data(), as: UTF8.self).contains(token) }

    private func unlocked<Value>(_ job: () -> Value) throws -> Value {
        if isLocked.value { throw Leak() }
        return job()
    }
}

/// Makes a call that takes a completion, now, and gives a task that waits for its answer.
func answerOf(_ call: (@escaping @Sendable (String?, (any Error)?) -> Void) -> Void) -> Task<String, any Error> {
    let (answers, answer) = AsyncThrowingStream.makeStream(of: String.self)
    call { token, error in answer.yield(with: error.map(Result.failure) ?? .success(token ?? "")) }
    return Task { try await answers.first { _ in true } ?? "" }
}

extension ConsumerTokenProvider {
    func call(tripID: String?) -> Task<String, any Error> { answerOf { fetchToken(tripID: tripID, completion: $0) } }
}

/// Tells a test when the closure that captured it is freed.
final class Witness: Sendable {
    let freed: XCTestExpectation

    init(_ freed: XCTestExpectation) { self.freed = freed }

    deinit { freed.fulfill() }
}
