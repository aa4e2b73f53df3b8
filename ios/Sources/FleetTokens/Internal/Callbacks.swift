internal import FleetTokenCore
import Foundation

final class HeadersCallback: CoreHeaders {
    typealias Provide = @Sendable (_ renew: Bool) async throws -> [String: String]

    private let provide: Provide

    init(_ provide: @escaping Provide) {
        self.provide = provide
    }

    func headers(renew: Bool) async throws -> [CoreHeader] {
        do {
            return try await provide(renew).map(CoreHeader.init)
        } catch {
            throw coreError(error)
        }
    }
}

final class SourceCallback: CoreSource {
    private let source: any TokenSource

    init(_ source: any TokenSource) {
        self.source = source
    }

    func fetch(scope: CoreScope, renew: Bool) async throws -> CoreReply {
        guard let scope = TokenScope(scope) else { throw CoreError.Unexpected }
        do {
            let reply = try await source.fetch(TokenRequest(scope: scope, renew: renew))
            let headers = reply.headers.map(CoreHeader.init)
            return CoreReply(status: Int32(clamping: reply.status), headers: headers, body: reply.body)
        } catch {
            throw coreError(error)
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
