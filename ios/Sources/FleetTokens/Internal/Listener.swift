internal import FleetTokenCore

/// Takes what the core reports: its events go to the app's streams, and its lines to the log.
final class Listener: CoreListener {
    private let events: EventStreams
    private let log: PlatformLog.Writer

    init(events: EventStreams, log: @escaping PlatformLog.Writer) {
        self.events = events
        self.log = log
    }

    func onEvent(event: CoreEvent) {
        events.send(BrokerEvent(event))
    }

    func onLog(isWarning: Bool, line: String) {
        log(isWarning, line)
    }
}
