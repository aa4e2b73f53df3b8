/// What the three token providers share: choosing the id, and answering a completion handler.
struct SDKAdapter: Sendable {
    let defaultID: Locked<String?>
    private let tokens: any FleetTokenProvider
    /// The same as `tokens`, unless that is a fake or the app's own.
    private let broker: FleetTokenBroker?
    private let role: TokenRole
    private let idName: String

    init(_ tokens: any FleetTokenProvider, role: TokenRole, idName: String, defaultID: String?) {
        self.tokens = tokens
        broker = tokens as? FleetTokenBroker
        self.role = role
        self.idName = idName
        self.defaultID = Locked(defaultID)
    }

    func fetch(id: String?, taskID: String?, completion: @escaping (String?, (any Error)?) -> Void) {
        let completion: Completion = Completion(completion)
        guard let id: String = id?.nonEmpty ?? defaultID.withLock({ $0?.nonEmpty }) else {
            let error = FleetTokenError(.invalid, "the SDK's context has no \(idName): set the provider's \(idName)")
            // Google's SDKs swallow a call's error, so the app hears of this one as an event too.
            broker?.reportFailure(error)
            Task.detached { completion.answer(.failure(error)) }
            return
        }
        let scope: TokenScope = TokenScope(role, id, taskID)
        if let broker {
            // Releasing the broker would close it under the call.
            broker.token(for: scope) { result in withExtendedLifetime(broker) { completion.answer(result) } }
        } else {
            Task.detached { [tokens] in
                completion.answer(await Result(awaiting: { try await tokens.token(for: scope) }))
            }
        }
    }
}
