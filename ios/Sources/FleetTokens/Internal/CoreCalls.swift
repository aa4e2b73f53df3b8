internal import FleetTokenCore

/// Runs a call into the core, so that nothing but a `FleetTokenError` comes out.
func withPublicErrors<Value>(_ call: () throws -> Value) throws -> Value {
    do {
        return try call()
    } catch {
        throw publicError(error)
    }
}

/// Awaits the core until this task is cancelled. UniFFI does not pass cancellation on, so the call runs in a task of
/// its own, which the core's timeout ends.
func awaitUnlessCancelled<Value: Sendable>(_ call: @escaping @Sendable () async throws -> Value) async throws -> Value {
    let (results, sink) = AsyncStream.makeStream(of: Result<Value, FleetTokenError>.self)
    Task {
        do {
            sink.yield(.success(try await call()))
        } catch {
            sink.yield(.failure(publicError(error)))
        }
    }
    for await result in results { return try result.get() }
    throw CancellationError()
}

private func publicError(_ error: any Error) -> FleetTokenError {
    if case CoreError.Typed(let fault) = error { return FleetTokenError(fault) }
    return FleetTokenError(.unavailable, "the broker failed with \(type(of: error))")
}
