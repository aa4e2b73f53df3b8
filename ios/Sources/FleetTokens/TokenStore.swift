import Foundation

/// A place of the app's own for one small secret record. It holds live tokens, so it must be encrypted at rest.
///
/// Methods may block: the broker calls them one at a time, on a background thread. No fault here fails a token call.
public protocol TokenStore: Sendable {
    /// The record, or nil if there is none. A store that is locked must throw instead.
    func load() throws -> Data?

    /// Replaces the record, whole or not at all.
    func save(_ record: Data) throws

    /// Removes the record. It is no error if there is none.
    func erase() throws
}

/// Where tokens are stored between launches.
public struct TokenStorage: Sendable {
    enum Place {
        case memory
        case keychain(name: String, accessGroup: String?)
        case own(any TokenStore)
    }

    let place: Place

    /// Tokens are not stored, so each launch fetches new ones.
    public static let memoryOnly = TokenStorage(place: .memory)

    /// In the Keychain: readable after the first unlock, on this device only, and never synchronised.
    /// An app with several brokers gives each its own name. The item is named after the app's bundle id too.
    ///
    /// With no `accessGroup`, iOS uses the app's first group.
    public static func keychain(name: String = "default", accessGroup: String? = nil) -> TokenStorage {
        TokenStorage(place: .keychain(name: name, accessGroup: accessGroup))
    }

    /// In a store of the app's own.
    public static func store(_ store: some TokenStore) -> TokenStorage { TokenStorage(place: .own(store)) }
}
