// What the manual uses of SimpleKeychain, in which Auth0.swift keeps credentials.

import Foundation

public enum SimpleKeychainError: Error {
    case itemNotFound
    case interactionNotAllowed
}

/// For tests alone: one item, which a test can lock away.
public final class SimpleKeychain: @unchecked Sendable {
    private let lock: NSLock = NSLock()
    private var state: (item: String?, isLocked: Bool, reads: Int) = (nil, false, 0)

    public init() {}

    public var item: String? {
        get { lock.withLock { state.item } }
        set { lock.withLock { state.item = newValue } }
    }

    public var isLocked: Bool {
        get { lock.withLock { state.isLocked } }
        set { lock.withLock { state.isLocked = newValue } }
    }

    public var reads: Int { lock.withLock { state.reads } }

    public func delete() throws {
        _ = try read()
        item = nil
    }

    public func read() throws -> String {
        lock.withLock { state.reads += 1 }
        if isLocked { throw SimpleKeychainError.interactionNotAllowed }
        guard let item else { throw SimpleKeychainError.itemNotFound }
        return item
    }
}
