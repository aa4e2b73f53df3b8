import Foundation

/// A completion handler, which cannot be declared `@Sendable` because not every Swift version imports the SDKs' so.
///
/// The SDKs' own may be called from any thread. A closure that was written on the main actor belongs to that actor
/// and traps anywhere else, so a caller on the main queue is answered there.
struct Completion: @unchecked Sendable {
    private let call: (String?, (any Error)?) -> Void
    private let isForMainQueue: Bool

    init(_ call: @escaping (String?, (any Error)?) -> Void) {
        self.call = call
        isForMainQueue = MainQueue.shared.isCurrent
    }

    func answer(_ result: Result<FleetToken, any Error>) {
        if isForMainQueue { DispatchQueue.main.async { answerHere(result) } } else { answerHere(result) }
    }

    private func answerHere(_ result: Result<FleetToken, any Error>) {
        switch result {
        case .success(let token): call(token.value, nil)
        case .failure(let error): call(nil, error)
        }
    }
}

/// Tells whether code is running on the main queue, which on Linux need not be the main thread.
private struct MainQueue: @unchecked Sendable {
    static let shared: MainQueue = MainQueue()

    private let mark: DispatchSpecificKey<Bool> = DispatchSpecificKey()

    private init() {
        DispatchQueue.main.setSpecific(key: mark, value: true)
    }

    var isCurrent: Bool { Thread.isMainThread || DispatchQueue.getSpecific(key: mark) == true }
}
