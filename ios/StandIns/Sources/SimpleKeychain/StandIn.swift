// What the manual uses of SimpleKeychain, in which Auth0.swift keeps credentials.

public enum SimpleKeychainError: Error {
    case itemNotFound
    case interactionNotAllowed
}
