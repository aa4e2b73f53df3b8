import Bare
import FleetTokens
import FleetTokensTesting
import Foundation

typealias Completion = @Sendable (String?, (any Error)?) -> Void
typealias FetchToken = @Sendable (@escaping Completion) -> Void

/// As long as one of Firebase's ids, which Swift cannot keep inline.
let user: String = String(repeating: "u", count: 28)
let tokenBytes: Int = 750
let calls: Int = 2_000
let rounds: Int = 21

struct PaddedSource: TokenSource {
    let clock: TestClock

    func fetch(_ request: TokenRequest) async throws -> TokenReply {
        .token(try clock.token(for: request.scope).padding(toLength: tokenBytes, withPad: "A", startingAt: 0))
    }
}

/// On the main actor, as the guide's is.
@MainActor
final class Session {
    var userID: String? = user
}

/// Calls as Google's SDK does: from a thread of its own, and again once it has had the answer.
func nanosPerCall(_ fetchToken: @escaping FetchToken) async -> Int {
    await withCheckedContinuation { caller in
        Thread.detachNewThread {
            let (started, answered) = (ContinuousClock.now, DispatchSemaphore(value: 0))
            for _ in 0..<calls {
                fetchToken { token, _ in
                    precondition(token?.utf8.count == tokenBytes)
                    answered.signal()
                }
                answered.wait()
            }
            caller.resume(returning: Int((ContinuousClock.now - started) / .nanoseconds(calls)))
        }
    }
}

@main
enum Bench {
    static func main() async throws {
        let (clock, id, session) = (TestClock(), "vehicle-12345", Session())
        func ours(account: @escaping FleetTokenBroker.Account) throws -> FetchToken {
            let provider = DriverTokenProvider(
                try FleetTokenBroker(
                    name: "bench", source: PaddedSource(clock: clock), account: account, options: clock.options))
            return { provider.fetchToken(vehicleID: id, completion: $0) }
        }
        func baseline(account: FleetTokenBroker.Account?) -> FetchToken {
            { completion in
                Task.detached(priority: .userInitiated) {
                    _ = try await account?()
                    completion(bare(id: id, size: UInt32(tokenBytes)), nil)
                }
            }
        }
        let onMainActor: FleetTokenBroker.Account = { await session.userID }
        let sides: [FetchToken] = [
            try ours(account: { user }), baseline(account: nil),
            try ours(account: onMainActor), baseline(account: onMainActor),
        ]
        var times: [[Int]] = sides.map { _ in [] }
        for _ in 0..<rounds {
            for (index, side) in sides.enumerated() { times[index].append(await nanosPerCall(side)) }
        }
        let medians: [Int] = times.map { $0.sorted()[rounds / 2] }
        print(#"{"name":"swift_hit","ours":\#(medians[0]),"baseline":\#(medians[1])}"#)
        print("fetchToken with a session on the main actor: \(medians[2]) ns; a bare call that reads it: \(medians[3])")
    }
}
