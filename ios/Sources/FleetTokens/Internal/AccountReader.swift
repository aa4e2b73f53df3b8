import Dispatch
internal import FleetTokenCore

/// Runs the app's `account` closure: for the core, and for each call, to say whose call it is.
final class AccountReader: CoreAccount {
    /// Takes the account, which is empty for nobody, or nil if there is no reading.
    typealias Caller = @Sendable (String?) -> Void

    private struct State {
        /// Nil once the broker has closed.
        var account: FleetTokenBroker.Account?
        /// The calls whose readings have not ended, by their numbers.
        var waiting: [Int: Caller] = [:]
        var lastNumber: Int = 0
        var isWatching: Bool = false
    }

    /// A call waits for its own reading for this long, or twice this at most.
    private static let patience: DispatchTimeInterval = .milliseconds(50)

    private let state: Locked<State>
    private let readings: ReadingQueue = ReadingQueue()
    private let watchdog: DispatchQueue = DispatchQueue(label: "dev.fleettoken.watchdog", qos: .userInitiated)

    init(_ account: @escaping FleetTokenBroker.Account) {
        state = Locked(State(account: account))
    }

    /// The core's reading, on a thread of its own that may wait.
    func read() throws -> String? {
        guard let account = state.withLock({ $0.account }) else { throw CoreError.Unexpected }
        let reading: Locked<Result<String?, CoreError>> = Locked(.failure(.Unexpected))
        let ended: DispatchSemaphore = DispatchSemaphore(value: 0)
        // A new queue, since an earlier reading may still be blocking its own.
        ReadingQueue().start {
            let result: Result<String?, any Error> = await Result(awaiting: account)
            reading.withLock { $0 = result.mapError(coreError) }
            ended.signal()
        }
        ended.wait()
        return try reading.withLock { try $0.get() }
    }

    /// A call's reading. `caller` is called once, later. If the reading throws or is slow, `caller` goes on without it:
    /// the core then makes a reading of its own, under the call's timeout.
    func read(for caller: @escaping Caller) {
        let (number, account): (Int, FleetTokenBroker.Account?) = state.withLock { state in
            state.lastNumber += 1
            state.waiting[state.lastNumber] = caller
            watch(&state)
            return (state.lastNumber, state.account)
        }
        readings.start { [self] in
            let reading: String? = try? await account?() ?? ""
            state.withLock { $0.waiting.removeValue(forKey: number) }?(reading)
        }
    }

    /// Lets go of the closure. It is freed outside the lock, since freeing it may run the app's code.
    func close() {
        _ = state.withLock { $0.account.take() }
    }

    /// One timer serves every call, since setting one for each would cost more than a cached call does.
    private func watch(_ state: inout State) {
        if state.isWatching || state.waiting.isEmpty { return }
        state.isWatching = true
        let last: Int = state.lastNumber
        watchdog.asyncAfter(deadline: .now() + Self.patience) { [self] in giveUp(through: last) }
    }

    private func giveUp(through last: Int) {
        let overdue: [Caller] = state.withLock { state in
            let overdue: [Int] = state.waiting.keys.filter { $0 <= last }
            let callers: [Caller] = overdue.compactMap { state.waiting.removeValue(forKey: $0) }
            state.isWatching = false
            watch(&state)
            return callers
        }
        for caller in overdue { caller(nil) }
    }
}
