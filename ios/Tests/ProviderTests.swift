import FleetTokens
import FleetTokensTesting
import GoogleRidesharingConsumer
import GoogleRidesharingDriver
import Manual
import XCTest

/// The providers as the SDKs see them: through stand-ins for their protocols, and the manual's conformances.
final class ProviderTests: BrokerTestCase {
    private typealias Completion = @Sendable (String?, (any Error)?) -> Void

    /// A checked continuation stops the tests if it is resumed twice.
    private func answer(_ fetch: (@escaping Completion) -> Void) async throws -> String {
        try await withCheckedThrowingContinuation { continuation in
            let marker = UUID().uuidString
            Thread.current.threadDictionary[marker] = true
            defer { Thread.current.threadDictionary[marker] = nil }
            fetch { token, error in
                XCTAssertNil(Thread.current.threadDictionary[marker], "the completion was called synchronously")
                XCTAssertNotEqual(token == nil, error == nil)
                continuation.resume(with: error.map(Result.failure) ?? .success(token ?? ""))
            }
        }
    }

    func testEachProviderServesTheContextsIdsColdOrCached() async throws {
        let broker = try broker()
        let consumer: any GMTCAuthorization = ConsumerTokenProvider(broker, tripID: "other")
        let driver: any GMTDAuthorization = DriverTokenProvider(broker)
        let delivery: any GMTDAuthorization = DeliveryDriverTokenProvider(broker)
        let van = GMTDAuthorizationContext(vehicleID: "van", taskID: "job")
        for _ in 0..<3 {
            try await assertAccepted(
                answer { consumer.fetchToken(with: .init(tripID: "t"), completion: $0) }, for: "trips/t")
            try await assertAccepted(answer { driver.fetchToken(with: van, completion: $0) }, for: "vehicles/van")
            try await assertAccepted(answer { delivery.fetchToken(with: van, completion: $0) }, for: "tasks/job")
        }
    }

    /// The SDKs call from queues of their own, where a conformance that was isolated to the main actor would trap.
    func testTheConformancesCanBeCalledFromAGlobalQueue() async throws {
        let (broker, answered) = (try broker(), expectation(description: "answered"))
        answered.expectedFulfillmentCount = 3
        let completion: Completion = { token, _ in
            XCTAssertNotNil(token)
            answered.fulfill()
        }
        DispatchQueue.global().async {
            XCTAssertFalse(Thread.isMainThread)
            let drivers: [any GMTDAuthorization] = [DriverTokenProvider(broker), DeliveryDriverTokenProvider(broker)]
            for driver in drivers {
                driver.fetchToken(with: .init(vehicleID: "van", taskID: nil), completion: completion)
            }
            (ConsumerTokenProvider(broker) as any GMTCAuthorization).fetchToken(
                with: .init(tripID: "t"), completion: completion)
        }
        await fulfillment(of: [answered], timeout: 30)
    }

    func testTheSDKCanTellErrorsApartAsNSErrors() {
        let kinds: [FleetTokenError.Kind] = [
            .invalid, .signedOut, .unauthorized, .unavailable, .badReply, .refused, .storage,
        ]
        let errors = kinds.map { FleetTokenError($0, "why", retryAfter: .milliseconds(1500)) as NSError }
        XCTAssertEqual(Set(errors.map(\.code)).count, kinds.count)
        XCTAssertEqual(errors[2].localizedDescription, "unauthorized: why")
        XCTAssertEqual(errors[2].userInfo["kind"] as? String, "unauthorized")
        XCTAssertEqual(errors[2].userInfo["retryAfterSeconds"] as? Double, 1.5)
        XCTAssertEqual(errors.map { $0.userInfo["loginEnded"] as? Bool }, kinds.map { $0 == .unauthorized })
        let forbidden: NSError = FleetTokenError.fake(kind: .unauthorized, httpStatus: 403) as NSError
        XCTAssertEqual(forbidden.userInfo["httpStatus"] as? Int, 403)
    }

    func testWithNoContextTheAppsIdIsUsedOrTheErrorSaysWhatToSet() async throws {
        let (consumer, driver) = (try ConsumerTokenProvider(broker()), try DriverTokenProvider(broker()))
        await assertFails(.invalid, "tripID") { try await answer { consumer.fetchToken(with: nil, completion: $0) } }
        await assertFails(.invalid, "vehicleID") { try await answer { driver.fetchToken(with: nil, completion: $0) } }
        consumer.tripID = "trip"
        for context in [nil, GMTCAuthorizationContext(tripID: "")] {
            try await assertAccepted(answer { consumer.fetchToken(with: context, completion: $0) }, for: "trips/trip")
        }
    }

    func testCallsFromManyThreadsAreEachAnsweredOnceFromOneFetch() async throws {
        let (fetches, answered) = (Box(0), expectation(description: "answered"))
        answered.expectedFulfillmentCount = 200
        let broker = try broker { _ in
            fetches.value += 1
            return [:]
        }
        let consumer = ConsumerTokenProvider(broker)
        DispatchQueue.concurrentPerform(iterations: 200) { _ in
            consumer.tripID = "trip"
            consumer.fetchToken(with: nil) { token, _ in
                XCTAssertNotNil(token)
                answered.fulfill()
            }
        }
        await fulfillment(of: [answered], timeout: 30)
        XCTAssertEqual(fetches.value, 1)
    }

    /// Swift 6.2 traps if a closure of the main actor's runs elsewhere. The precondition has older versions do the same.
    @MainActor
    private static func askFromTheMainActor(_ broker: FleetTokenBroker, id: String?) async -> [Bool] {
        let (answers, sink) = AsyncStream.makeStream(of: Bool.self)
        var hasReturned: Bool = false
        let completion: (String?, (any Error)?) -> Void = { token, _ in
            dispatchPrecondition(condition: .onQueue(.main))
            XCTAssertTrue(hasReturned, "the completion was called synchronously")
            sink.yield(token != nil)
        }
        ConsumerTokenProvider(broker).fetchToken(tripID: id, completion: completion)
        ConsumerTokenProvider(broker).fetchToken(with: id.map(GMTCAuthorizationContext.init), completion: completion)
        DriverTokenProvider(broker).fetchToken(vehicleID: id, completion: completion)
        DeliveryDriverTokenProvider(broker).fetchToken(vehicleID: id, taskID: nil, completion: completion)
        hasReturned = true
        var gotTokens: [Bool] = []
        for await gotToken in answers.prefix(4) { gotTokens.append(gotToken) }
        return gotTokens
    }

    func testACallerOnTheMainActorIsAnsweredThereWithATokenOrAnError() async throws {
        for id in ["id", nil] {
            let gotTokens: [Bool] = await Self.askFromTheMainActor(try broker(), id: id)
            XCTAssertEqual(gotTokens, Array(repeating: id != nil, count: 4))
        }
    }

    func testWithTwoTripsInvalidatingByScopeDropsTheOneThatWasRejected() async throws {
        let broker: FleetTokenBroker = try broker()
        let sdk: ConsumerTokenProvider = ConsumerTokenProvider(broker)
        let before: [String] = try await [sdk.call(tripID: "a").value, sdk.call(tripID: "b").value]
        broker.invalidate(scope: .consumer(tripID: "a"))
        let after: [String] = try await [sdk.call(tripID: "a").value, sdk.call(tripID: "b").value]
        XCTAssertEqual(zip(before, after).map(==), [false, true])
    }
}
