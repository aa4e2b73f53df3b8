import Bare
import FleetTokens
import FleetTokensTesting
import Foundation

typealias Completion = @Sendable (String?, (any Error)?) -> Void

let tokenBytes: Int = 750
let calls: Int = 2_000
let rounds: Int = 21

struct PaddedSource: TokenSource {
    let clock: TestClock

    func fetch(_ request: TokenRequest) async throws -> TokenReply {
        .token(try clock.token(for: request.scope).padding(toLength: tokenBytes, withPad: "A", startingAt: 0))
    }
}

/// On the main actor, as the guide's is. Its id is as long as one of Firebase's, which Swift cannot keep inline.
@MainActor
final class Session {
    var userID: String? = String(repeating: "u", count: 28)
}

/// Calls as Google's SDK does: from a thread of its own, and again once it has had the answer.
func nanosPerCall(_ fetchToken: @escaping @Sendable (@escaping Completion) -> Void) async -> Int {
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
        let account: FleetTokenBroker.Account = { await session.userID }
        let provider = DriverTokenProvider(
            try FleetTokenBroker(
                name: "bench", source: PaddedSource(clock: clock), account: account, options: clock.options))
        let sides: [@Sendable (@escaping Completion) -> Void] = [
            { provider.fetchToken(vehicleID: id, completion: $0) },
            // The baseline runs the app's closure too, since its trip to the main actor is no cost of the broker's.
            { completion in
                Task.detached(priority: .userInitiated) {
                    _ = try await account()
                    completion(bare(id: id, size: UInt32(tokenBytes)), nil)
                }
            },
            { completion in
                Task.detached(priority: .userInitiated) { completion(bare(id: id, size: UInt32(tokenBytes)), nil) }
            },
        ]
        var times: [[Int]] = sides.map { _ in [] }
        for _ in 0..<rounds {
            for (index, side) in sides.enumerated() { times[index].append(await nanosPerCall(side)) }
        }
        let medians: [Int] = times.map { $0.sorted()[rounds / 2] }
        print(#"{"name":"swift_hit","ours":\#(medians[0]),"baseline":\#(medians[1])}"#)
        print("swift_hit's baseline takes \(medians[2]) ns if it reads no account.")
    }
}
