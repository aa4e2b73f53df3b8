import FleetTokens
import FleetTokensTesting
import XCTest

/// The state that says "show the login".
final class LoginEndedTests: BrokerTestCase {
    func testNoAnswerOfTheBackendsEndsALoginThatACallbackCanRenew() async throws {
        var graphQL: FleetTokenBroker.Options = clock.options
        graphQL.renewOn = [200]
        let cases: [(status: Int, kind: FleetTokenError.Kind)] = [
            (401, .unauthorized), (403, .unauthorized), (404, .badReply), (200, .unauthorized),
        ]
        for (status, kind) in cases {
            let source: Answering = Answering { _ in TokenReply(status: status, headers: [:], body: Data("{}".utf8)) }
            let broker = try FleetTokenBroker(name: "test", source: source, account: { "alice" }, options: graphQL)
            let error: FleetTokenError? = await assertFails(kind, "\(status)") { try await broker.token(for: trip) }
            XCTAssertEqual(error?.httpStatus, status)
            XCTAssertEqual([error?.loginEnded, broker.loginEnded], [false, false], "\(status)")
        }
    }

    func testA401EndsTheLoginIfThereIsNoCallback() async throws {
        try await provider.order(#"{"status":401}"#)
        let broker: FleetTokenBroker = try broker()
        let error: FleetTokenError? = await assertFails(.unauthorized, "401") { try await broker.token(for: trip) }
        XCTAssertEqual([error?.loginEnded, broker.loginEnded], [true, true])
    }

    func testAUserWithNoRefreshTokenCanLogInAgainWithOrWithoutASignIn() async throws {
        for signsIn in [true, false] {
            try await provider.order(#"{"status":401,"times":1}"#)
            let broker: FleetTokenBroker = try broker { renew in
                if renew { throw FleetTokenError(.unauthorized, "no refresh token") }
                return [:]
            }
            await assertFails(.unauthorized, "no refresh token") { try await broker.token(for: trip) }
            XCTAssertTrue(broker.loginEnded)
            if signsIn { try broker.signIn(account: "alice") } else { clock.advance(by: .seconds(60)) }
            try await assertAccepted(broker.token(for: trip).value, for: "trips/trip")
            XCTAssertFalse(broker.loginEnded)
        }
    }

    func testARenewalThatTakesTwelveSecondsToEndTheLoginIsHeard() async throws {
        try await provider.order(#"{"status":401}"#)
        let (renewing, answered): (Signal, Signal) = (Signal(), Signal())
        let broker: FleetTokenBroker = try broker { renew in
            guard renew else { return [:] }
            renewing.send()
            await answered.wait()
            throw FleetTokenError(.unauthorized, "revoked")
        }
        let call: Task<FleetToken, any Error> = Task { try await broker.token(for: trip) }
        await renewing.wait()
        clock.advance(by: .seconds(12))
        _ = await call.result
        answered.send()
        try await eventually { broker.loginEnded }
    }

    func testASignInAfterMinutesOf401sGetsATokenAtOnce() async throws {
        try await provider.order(#"{"status":401}"#)
        let broker: FleetTokenBroker = try broker { _ in [:] }
        for _ in 0..<5 {
            clock.advance(by: .seconds(60))
            await assertFails(.unauthorized, "401") { try await broker.token(for: trip) }
        }
        try await provider.order("{}")
        try broker.signIn(account: "alice")
        try await assertAccepted(broker.token(for: trip).value, for: "trips/trip")
    }

    func testA401ThatWasOnItsWayAtASignInCostsNoCall() async throws {
        let (asked, answered, isLoggedIn): (Signal, Signal, Box<Bool>) = (Signal(), Signal(), Box(false))
        let source: Answering = Answering { [clock] request in
            if isLoggedIn.value { return .token(try clock.token(for: request.scope)) }
            if request.renew {
                asked.send()
                await answered.wait()
            }
            return TokenReply(status: 401, headers: [:], body: Data())
        }
        let broker: FleetTokenBroker = try broker(source: source)
        broker.prefetch(trip)
        await asked.wait()
        isLoggedIn.value = true
        try broker.signIn(account: "alice")
        answered.send()
        _ = try await broker.token(for: trip)
    }

    func testASequenceStartsWithThePresentValueAndEndsWithTheBroker() async throws {
        let source: ScriptedTokenSource = ScriptedTokenSource(clock: clock)
        let broker: FleetTokenBroker = try broker(source: source)
        var early: AsyncStream<Bool>.Iterator = broker.loginEndedUpdates.makeAsyncIterator()
        var heard: [Bool?] = [await early.next()]
        source.enqueueFailure(FleetTokenError(.unauthorized, "revoked"))
        let error: FleetTokenError? = await assertFails(.unauthorized, "revoked") { try await broker.token(for: trip) }
        XCTAssertEqual(error?.loginEnded, true)
        XCTAssertNil(error?.httpStatus)
        var late: AsyncStream<Bool>.Iterator = broker.loginEndedUpdates.makeAsyncIterator()
        heard += [await early.next(), await late.next()]
        XCTAssertEqual(heard, [false, true, true])

        try broker.signIn(account: "alice")
        heard = [broker.loginEnded, await early.next(), await late.next()]
        broker.close()
        heard += [await early.next(), await late.next()]
        XCTAssertEqual(heard, [false, false, false, nil, nil])
    }

    func testA403ThatTheAppsSourcePassesOnEndsNoLogin() async throws {
        let source: ScriptedTokenSource = ScriptedTokenSource(clock: clock)
        source.enqueueFailure(FleetTokenError.fake(kind: .unauthorized, message: "not yours", httpStatus: 403))
        let broker: FleetTokenBroker = try broker(source: source)
        let error: FleetTokenError? = await assertFails(.unauthorized, "yours") { try await broker.token(for: trip) }
        XCTAssertEqual(error?.httpStatus, 403)
        XCTAssertFalse(broker.loginEnded)
    }
}
