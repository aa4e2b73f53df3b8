import Foundation

#if canImport(Network)
    import Network
#endif

/// Watches for hints that a fetch may work again: the network is back, or the app has come to the foreground.
final class HintObserver: @unchecked Sendable {
    /// The value of `UIApplication.willEnterForegroundNotification`, which needs neither UIKit nor the main actor.
    private static let foreground = Notification.Name("UIApplicationWillEnterForegroundNotification")

    private let observer: any NSObjectProtocol
    #if canImport(Network)
        private let monitor = NWPathMonitor()
    #endif

    init(_ hint: @escaping @Sendable () -> Void) {
        observer = NotificationCenter.default.addObserver(forName: Self.foreground, object: nil, queue: nil) { _ in
            hint()
        }
        #if canImport(Network)
            monitor.pathUpdateHandler = { path in
                if path.status == .satisfied { hint() }
            }
            monitor.start(queue: .global(qos: .utility))
        #endif
    }

    func stop() {
        NotificationCenter.default.removeObserver(observer)
        #if canImport(Network)
            monitor.cancel()
        #endif
    }
}
