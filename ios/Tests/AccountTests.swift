import FleetTokens
import FleetTokensTesting
import XCTest

/// A broker that reads who is logged in.
final class AccountTests: BrokerTestCase {
    private let user: Box<Result<String?, Leak>> = Box(.success(nil))
    /// The user for whom each token was fetched.
    private let owners: Box<[String: String]> = Box([:])

    private var source: Answering {
        Answering { [clock, user, owners] request in
            let (token, owner): (String, String?) = try (clock.token(for: request.scope), user.value.get())
            owners.update { $0[token] = owner }
            return .token(token)
        }
    }

    private func reading() throws -> FleetTokenBroker {
        try FleetTokenBroker(
            name: "test", source: source, account: { [user] in try user.value.get() }, options: storing)
    }

    private func storedToken(of account: String, _ broker: FleetTokenBroker) async throws -> String {
        user.value = .success(account)
        let token: String = try await broker.token(for: trip).value
        try await eventually { store.holds(token) }
        return token
    }

    /// A call that is not cached has the core read the account too.
    func testTheSDKsCachedCallReadsTheAccountOnceAndWaitsForNothing() async throws {
        let readings: Box<Int> = Box(0)
        let account: FleetTokenBroker.Account = {
            readings.update { $0 += 1 }
            return "alice"
        }
        let broker = try FleetTokenBroker(name: "test", source: source, account: account, options: clock.options)
        let sdk: ConsumerTokenProvider = ConsumerTokenProvider(broker)
        _ = try await sdk.call(tripID: "trip").value
        var costs: [Int] = []
        for _ in 0..<10 {
            let before: Int = readings.value
            _ = try await sdk.call(tripID: "trip").value
            costs.append(readings.value - before)
        }
        // On a busy machine a reading may be slow enough for the core to make another.
        XCTAssertEqual(costs.sorted()[5], 1)
        XCTAssertEqual([broker.stats().calls, broker.stats().requests], [11, 1])
    }

    func testAPrefetchStraightAfterALoginIsNotLost() async throws {
        let broker: FleetTokenBroker = try reading()
        await assertFails(.signedOut, "nobody") { try await broker.token(for: trip) }
        let events: AsyncStream<BrokerEvent> = broker.events
        user.value = .success("alice")
        broker.prefetch(trip)
        let fetched: BrokerEvent = try await events.next(.fetched)
        XCTAssertEqual([fetched.scope?.id, broker.account], ["trip", "alice"])
    }

    func testCallsFromSeveralThreadsAfterEachChangeOfUserGetNoWrongTokenAndNoneIsLost() async throws {
        let broker: FleetTokenBroker = try reading()
        for round in 0..<200 {
            let account: String = "user-\(round % 7)"
            // Time enough to stay within the bound on requests.
            clock.advance(by: .seconds(30))
            user.value = .success(account)
            let calls: Box<[Task<String, any Error>]> = Box([Task { try await broker.token(for: trip).value }])
            DispatchQueue.concurrentPerform(iterations: 3) { _ in
                let call: Task<String, any Error> = ConsumerTokenProvider(broker).call(tripID: "trip")
                calls.update { $0.append(call) }
            }
            for call in calls.value {
                let token: String = try await call.value
                XCTAssertEqual(owners.value[token], account, "round \(round)")
            }
        }
        XCTAssertEqual([broker.stats().calls, broker.stats().callsFailed], [800, 0])
    }

    /// Swift's `==` takes these two for the same name, and a backend does not.
    func testAccountsAreComparedByTheirBytes() async throws {
        let broker: FleetTokenBroker = try reading()
        var tokens: Set<String> = []
        for account in ["ren\u{e9}", "rene\u{301}", "rene\u{300}"] {
            user.value = .success(account)
            for _ in 0..<3 { tokens.insert(try await broker.token(for: trip).value) }
        }
        XCTAssertEqual(tokens.count, 3)
    }

    func testACallThatTheSDKMadeForOneUserNeverGetsTheNextOnesToken() async throws {
        let (asked, answered): (Signal, Signal) = (Signal(), Signal())
        let slow: Answering = Answering { [source] request in
            asked.send()
            await answered.wait()
            return try await source.fetch(request)
        }
        user.value = .success("alice")
        let broker: FleetTokenBroker = try FleetTokenBroker(
            name: "test", source: slow, account: { [user] in try user.value.get() }, options: clock.options)
        let call: Task<String, any Error> = ConsumerTokenProvider(broker).call(tripID: "trip")
        await asked.wait()
        user.value = .success("bob")
        answered.send()
        await assertFails(.signedOut, "another account") { try await call.value }
    }

    func testNorDoesOneThatWasMadeBeforeASignInByHand() async throws {
        let broker: FleetTokenBroker = try broker(source: source)
        for round in 0..<50 {
            clock.advance(by: .seconds(60))
            try broker.signIn(account: "alice")
            let call: Task<String, any Error> = ConsumerTokenProvider(broker).call(tripID: "trip")
            try broker.signIn(account: "bob")
            let bobs: String = try await broker.token(for: trip).value
            switch await call.result {
            case .success(let token): XCTAssertNotEqual(token, bobs, "round \(round)")
            case .failure(let error): XCTAssertEqual((error as? FleetTokenError)?.kind, .signedOut)
            }
        }
    }

    func testALoginThatCannotBeReadServesNothingAndErasesNothing() async throws {
        let broker: FleetTokenBroker = try reading()
        let token: String = try await storedToken(of: "alice", broker)
        _ = try await broker.token(for: trip)
        user.value = .failure(Leak())
        await assertFails(.unavailable, "Leak") { try await broker.token(for: trip) }
        await assertFails(.unavailable, "Leak") { try await ConsumerTokenProvider(broker).call(tripID: "trip").value }
        XCTAssertTrue(store.holds(token))
        user.value = .success("alice")
        let again: String = try await broker.token(for: trip).value
        XCTAssertEqual(again, token)
    }

    func testALogoutErasesAtTheNextCallOrHint() async throws {
        let broker: FleetTokenBroker = try reading()
        for nobody in [nil, ""] {
            _ = try await storedToken(of: "alice", broker)
            user.value = .success(nobody)
            if nobody == nil {
                broker.retryNow()
            } else {
                await assertFails(.signedOut, "nobody") { try await broker.token(for: trip) }
            }
            try await eventually { store.record.value == nil }
        }
    }

    func testAfterSignOutNowTheSameUserGetsANewToken() async throws {
        let broker: FleetTokenBroker = try reading()
        let first: String = try await storedToken(of: "alice", broker)
        broker.signOutNow()
        let tokens: [String] = try await [broker.token(for: trip).value, broker.token(for: trip).value]
        XCTAssertNotEqual(tokens[0], first)
        XCTAssertEqual(tokens[0], tokens[1])
    }

    func testALoginThatIsRestoredLateGetsItsStoredTokenWhetherAccountWaitsOrGivesNobody() async throws {
        let earlier: FleetTokenBroker = try reading()
        let stored: String = try await storedToken(of: "alice", earlier)
        try await earlier.closeAndWait()
        for waits in [true, false] {
            user.value = .success(nil)
            let restored: Signal = Signal()
            let restoring: Task<Void, Never> = Task { await restored.wait() }
            let account: FleetTokenBroker.Account = { [user] in
                if waits { await restoring.value }
                return try user.value.get()
            }
            let broker = try FleetTokenBroker(name: "test", source: source, account: account, options: storing)
            let early: Task<String, any Error> = ConsumerTokenProvider(broker).call(tripID: "trip")
            if !waits { await assertFails(.signedOut, "nobody") { try await early.value } }
            user.value = .success("alice")
            restored.send()
            let token: String = try await waits ? early.value : broker.token(for: trip).value
            XCTAssertEqual(token, stored)
            try await broker.closeAndWait()
        }
    }

    /// Stalls every reading with `stall`, under more calls than Swift has threads for its tasks.
    private func assertCostsOnlyATimeout(_ stall: @escaping @Sendable () async -> Void) async throws {
        let isStalled: Box<Bool> = Box(false)
        let account: FleetTokenBroker.Account = {
            if isStalled.value { await stall() }
            return "alice"
        }
        let broker = try FleetTokenBroker(name: "test", source: source, account: account, options: storing)
        let cached: String = try await storedToken(of: "alice", broker)
        isStalled.value = true
        let calls: [Task<String, any Error>] = (0..<ProcessInfo.processInfo.activeProcessorCount).flatMap { _ in
            [ConsumerTokenProvider(broker).call(tripID: "trip"), Task { try await broker.token(for: trip).value }]
        }
        try await eventually {
            clock.advance(by: .milliseconds(20))
            return broker.stats().callsFailed == calls.count
        }
        for call in calls { await assertFails(.unavailable, "account") { try await call.value } }
        isStalled.value = false
        let again: String = try await broker.token(for: trip).value
        XCTAssertEqual(again, cached)
        XCTAssertTrue(store.holds(cached))
    }

    func testAReadingThatNeverReturnsCostsOnlyATimeout() async throws {
        try await assertCostsOnlyATimeout { await Signal().wait() }
    }

    func testAReadingThatBlocksCostsOnlyATimeout() async throws {
        let lock: DispatchGroup = DispatchGroup()
        lock.enter()
        defer { lock.leave() }
        let block: @Sendable () -> Void = { lock.wait() }
        try await assertCostsOnlyATimeout(block)
    }

    func testANameThatIsTooLongIsAClearErrorAndErasesNothing() async throws {
        let broker: FleetTokenBroker = try reading()
        let token: String = try await storedToken(of: "alice", broker)
        user.value = .success(String(repeating: "SECRET", count: 1000))
        await assertFails(.unavailable, "account") { try await broker.token(for: trip) }
        XCTAssertTrue(store.holds(token))
    }

    func testTwoBrokersOnOneStoreAreWarnedOf() async throws {
        var apart: FleetTokenBroker.Options = clock.options
        apart.storage = .store(FakeStore())
        let brokers: [FleetTokenBroker] = try [broker(storing), broker(apart), broker(storing)]
        XCTAssertEqual(brokers.dropFirst().map { $0.report().contains("another broker") }, [false, true])
    }

    func testNoMethodReadsTheAccountOnItsCallersThread() throws {
        let marker: String = UUID().uuidString
        Thread.current.threadDictionary[marker] = true
        defer { Thread.current.threadDictionary[marker] = nil }
        let readsHere: Box<Int> = Box(0)
        let account: @Sendable () -> String? = {
            if Thread.current.threadDictionary[marker] != nil { readsHere.value += 1 }
            return "alice"
        }
        let broker = try FleetTokenBroker(name: "test", source: source, account: account, options: clock.options)
        broker.prefetch(trip)
        broker.retryNow()
        _ = ConsumerTokenProvider(broker).call(tripID: "trip")
        XCTAssertEqual(readsHere.value, 0)
    }
}
