import Foundation

/// Passes the core's events to each open stream.
final class EventStreams: Sendable {
    private typealias Sink = AsyncStream<BrokerEvent>.Continuation

    /// Nil once the broker has closed.
    private let sinks = Locked<[UUID: Sink]?>([:])

    func stream() -> AsyncStream<BrokerEvent> {
        let (stream, sink) = AsyncStream.makeStream(of: BrokerEvent.self, bufferingPolicy: .bufferingNewest(256))
        let id = UUID()
        sink.onTermination = { [weak sinks] _ in _ = sinks?.withLock { $0?.removeValue(forKey: id) } }
        let isOpen = sinks.withLock { sinks in
            sinks?[id] = sink
            return sinks != nil
        }
        if !isOpen { sink.finish() }
        return stream
    }

    func send(_ event: BrokerEvent) {
        for (_, sink) in sinks.withLock({ $0 ?? [:] }) { sink.yield(event) }
    }

    func finish() {
        for (_, sink) in sinks.withLock({ $0.take() ?? [:] }) { sink.finish() }
    }
}
