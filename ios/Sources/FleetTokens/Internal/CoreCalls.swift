internal import FleetTokenCore

/// Takes the outcome of a call into the core. It is called once.
typealias Answer<Value> = @Sendable (Result<Value, any Error>) -> Void

/// Runs a call into the core, so that nothing but a `FleetTokenError` comes out.
func withPublicErrors<Value>(_ call: () throws -> Value) throws -> Value {
    try Result(catching: call).mapError(publicError).get()
}

/// Waits for an answer until this task is cancelled. UniFFI does not pass cancellation on, so the call itself goes on
/// until the core's timeout.
func awaitUnlessCancelled<Value: Sendable>(_ start: (@escaping Answer<Value>) -> Void) async throws -> Value {
    let (results, sink) = AsyncStream.makeStream(of: Result<Value, any Error>.self)
    start { sink.yield($0) }
    for await result in results { return try result.get() }
    throw CancellationError()
}

extension CoreBroker {
    /// Answers at once from memory, or else from a task. `account` is whose call it is, or nil if that is not known.
    func token(for scope: CoreScope, account: String?, answer: @escaping Answer<FleetToken>) {
        if let account {
            let cached: CoreToken = cachedFor(account: account, role: scope.role, id: scope.id, taskId: scope.taskId)
            if !cached.isEmpty { return answer(.success(FleetToken(core: cached))) }
        }
        startTask(answering: answer) { [self] in
            var account: String? = account
            while true {
                let call: CoreCall = try await awaitToken(scope: scope, account: account)
                // This task may have been resumed long after the core answered, or after a sign-out.
                let token: CoreToken = try held(scope: scope, call: call, account: nil)
                if !token.isEmpty { return FleetToken(core: token) }
                account = call.account
            }
        }
    }

    /// Has the account read again at each value, until the sequence ends or this task is cancelled.
    func follow(_ changes: some AsyncSequence) async {
        do {
            // Not every sequence ends when its task is cancelled.
            for try await _ in changes {
                if Task.isCancelled { return }
                readAccount()
            }
        } catch {
            if !Task.isCancelled { followThrew(className: typeName(of: error)) }
        }
    }
}

extension CoreCompletion {
    func wait() async throws {
        try await awaitUnlessCancelled { answer in startTask(answering: answer) { try await self.outcome() } }
    }
}

extension Result where Failure == any Error {
    init(awaiting work: () async throws -> Success) async {
        do {
            self = .success(try await work())
        } catch {
            self = .failure(error)
        }
    }
}

private func startTask<Value>(
    answering answer: @escaping Answer<Value>, _ call: @escaping @Sendable () async throws -> Value
) {
    Task.detached(priority: .userInitiated) { answer(await Result(awaiting: call).mapError(publicError)) }
}

private func publicError(_ error: any Error) -> any Error {
    if case CoreError.Typed(let fault) = error { return FleetTokenError(fault) }
    return FleetTokenError(.unavailable, "the broker failed with \(type(of: error))")
}
