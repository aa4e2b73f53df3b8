import Foundation

// These name no SDK type, so that the package links neither SDK. The app declares the conformance: see docs/ios.md.
// Each may be called on any thread, and calls its completion exactly once, later: on the main queue if it was called
// there, and otherwise from a background task.

/// Gives the Consumer SDK its tokens, once the app has made it a `GMTCAuthorization`.
public final class ConsumerTokenProvider: NSObject, @unchecked Sendable {
    private let adapter: SDKAdapter

    /// `tokens` is the broker, or a fake. `tripID` is the trip to use where the SDK names none.
    public init(_ tokens: any FleetTokenProvider, tripID: String? = nil) {
        adapter = SDKAdapter(tokens, role: .consumer, idName: "tripID", defaultID: tripID)
    }

    /// The trip to use where the SDK names none. Set it to nil when the trip or the login ends.
    public var tripID: String? {
        get { adapter.defaultID.withLock { $0 } }
        set { adapter.defaultID.withLock { $0 = newValue } }
    }

    /// Answers the SDK, with the id from its context.
    public func fetchToken(tripID: String?, completion: @escaping (String?, (any Error)?) -> Void) {
        adapter.fetch(id: tripID, taskID: nil, completion: completion)
    }
}

/// Gives the Driver SDK its tokens for on-demand trips, once the app has made it a `GMTDAuthorization`.
public final class DriverTokenProvider: NSObject, @unchecked Sendable {
    private let adapter: SDKAdapter

    /// `tokens` is the broker, or a fake. `vehicleID` is the vehicle to use where the SDK names none.
    public init(_ tokens: any FleetTokenProvider, vehicleID: String? = nil) {
        adapter = SDKAdapter(tokens, role: .driver, idName: "vehicleID", defaultID: vehicleID)
    }

    /// The vehicle to use where the SDK names none.
    public var vehicleID: String? {
        get { adapter.defaultID.withLock { $0 } }
        set { adapter.defaultID.withLock { $0 = newValue } }
    }

    /// Answers the SDK, with the id from its context.
    public func fetchToken(vehicleID: String?, completion: @escaping (String?, (any Error)?) -> Void) {
        adapter.fetch(id: vehicleID, taskID: nil, completion: completion)
    }
}

/// Gives the Driver SDK its tokens for deliveries, once the app has made it a `GMTDAuthorization`.
public final class DeliveryDriverTokenProvider: NSObject, @unchecked Sendable {
    private let adapter: SDKAdapter

    /// `tokens` is the broker, or a fake. `vehicleID` is the vehicle to use where the SDK names none.
    public init(_ tokens: any FleetTokenProvider, vehicleID: String? = nil) {
        adapter = SDKAdapter(tokens, role: .deliveryDriver, idName: "vehicleID", defaultID: vehicleID)
    }

    /// The vehicle to use where the SDK names none.
    public var vehicleID: String? {
        get { adapter.defaultID.withLock { $0 } }
        set { adapter.defaultID.withLock { $0 = newValue } }
    }

    /// Answers the SDK, with the ids from its context.
    public func fetchToken(vehicleID: String?, taskID: String?, completion: @escaping (String?, (any Error)?) -> Void) {
        adapter.fetch(id: vehicleID, taskID: taskID, completion: completion)
    }
}
