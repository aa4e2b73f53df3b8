internal import FleetTokenCore
import Foundation

/// Runs a callback in a task of its own. `work` gives the answer, and whatever it throws is given in its place.
final class CallbackTask: CoreTask {
    private let task: Task<Void, Never>

    init(answering answer: CoreAnswer, _ work: @escaping @Sendable () async throws -> Void) {
        task = Task.detached {
            do {
                try await work()
            } catch {
                answer.fail(error: coreError(error))
            }
        }
    }

    /// Cancelling runs the app's cancellation handlers, which must not run on the core's thread.
    func cancel() {
        Task.detached { [task] in task.cancel() }
    }
}

final class HeadersCallback: CoreCallback {
    private let provide: FleetTokenBroker.Headers

    init(_ provide: @escaping FleetTokenBroker.Headers) {
        self.provide = provide
    }

    func start(order: CoreOrder, answer: CoreAnswer) -> any CoreTask {
        CallbackTask(answering: answer) { [provide] in
            answer.giveHeaders(headers: try await provide(order.renew).map(CoreHeader.init))
        }
    }
}

final class SourceCallback: CoreCallback {
    private let source: any TokenSource

    init(_ source: any TokenSource) {
        self.source = source
    }

    func start(order: CoreOrder, answer: CoreAnswer) -> any CoreTask {
        CallbackTask(answering: answer) { [source] in
            guard let scope = TokenScope(order.scope) else { throw CoreError.Unexpected }
            let reply = try await source.fetch(TokenRequest(scope: scope, renew: order.renew))
            let headers = reply.headers.map(CoreHeader.init)
            answer.giveReply(
                reply: CoreReply(status: Int32(clamping: reply.status), headers: headers, body: reply.body))
        }
    }
}

final class StoreCallback: CoreStore {
    private let store: any TokenStore

    init(_ store: any TokenStore) {
        self.store = store
    }

    func load() throws -> Data? { try Result { try store.load() }.mapError(coreError).get() }

    func save(record: Data) throws { try Result { try store.save(record) }.mapError(coreError).get() }

    func erase() throws { try Result { try store.erase() }.mapError(coreError).get() }
}
