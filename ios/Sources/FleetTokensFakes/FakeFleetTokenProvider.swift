@_exported import FleetTokensInterface

/// Stands in for the broker in a unit test or a preview. It needs no native library, network or sign-in.
///
/// Each scope has a token of its own, which it keeps until that token is invalidated. The tokens are not JWTs.
public final class FakeFleetTokenProvider: FleetTokenProvider {
    private struct State {
        var tokens: [TokenScope: String] = [:]
        var requests: [TokenScope] = []
        var invalidated: [String] = []
        var failure: FleetTokenError?
    }

    private let state = Locked(State())

    /// A provider that answers every call.
    public init() {}

    /// The scope of every call so far.
    public var requests: [TokenScope] { state.withLock { $0.requests } }

    /// Every token that was invalidated so far.
    public var invalidated: [String] { state.withLock { $0.invalidated } }

    /// While set, every call throws this.
    public var failure: FleetTokenError? {
        get { state.withLock { $0.failure } }
        set { state.withLock { $0.failure = newValue } }
    }

    public func token(for scope: TokenScope) async throws -> FleetToken {
        try Task.checkCancellation()
        return try state.withLock { state in
            state.requests.append(scope)
            if let failure = state.failure { throw failure }
            let value = state.tokens[scope] ?? "fake-token-\(state.requests.count)"
            state.tokens[scope] = value
            return .fake(value: value)
        }
    }

    public func invalidate(token: String) {
        state.withLock { state in
            state.invalidated.append(token)
            state.tokens = state.tokens.filter { $0.value != token }
        }
    }
}
