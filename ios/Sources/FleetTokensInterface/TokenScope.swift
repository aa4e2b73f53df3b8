/// Whom a token is for. Not an enum, so that a new role breaks nobody's `switch`.
public struct TokenRole: Hashable, Sendable, CustomStringConvertible {
    /// The name that stands for `{role}` in a URL.
    public let name: String
    /// The number by which the core knows the role.
    package let index: UInt8

    /// An on-demand driver, limited to one vehicle.
    public static let driver = TokenRole(name: "driver", index: 0)
    /// An on-demand rider, limited to one trip.
    public static let consumer = TokenRole(name: "consumer", index: 1)
    /// A delivery driver, limited to one delivery vehicle.
    public static let deliveryDriver = TokenRole(name: "delivery_driver", index: 2)
    /// Someone who follows one shipment or task.
    public static let deliveryConsumer = TokenRole(name: "delivery_consumer", index: 3)
    /// Read-only access to the whole fleet. Needs the broker's `issuers` option.
    public static let fleetReader = TokenRole(name: "fleet_reader", index: 4)

    package static let all: [TokenRole] = [.driver, .consumer, .deliveryDriver, .deliveryConsumer, .fleetReader]

    public var description: String { name }
}

/// A role and the one thing that its token may touch. An empty id counts as absent; ids are checked on use.
public struct TokenScope: Hashable, Sendable, CustomStringConvertible {
    /// Whom the token is for.
    public let role: TokenRole
    /// The vehicle, trip or tracking id.
    public let id: String?
    /// The task, for a delivery role.
    public let taskID: String?

    package init(_ role: TokenRole, _ id: String?, _ taskID: String? = nil) {
        self.role = role
        self.id = id?.nonEmpty
        self.taskID = taskID?.nonEmpty
    }

    /// An on-demand driver's vehicle.
    public static func driver(vehicleID: String) -> TokenScope { TokenScope(.driver, vehicleID) }

    /// An on-demand rider's trip.
    public static func consumer(tripID: String) -> TokenScope { TokenScope(.consumer, tripID) }

    /// A delivery driver's vehicle, and perhaps a task.
    public static func deliveryDriver(vehicleID: String, taskID: String? = nil) -> TokenScope {
        TokenScope(.deliveryDriver, vehicleID, taskID)
    }

    /// A shipment, by its tracking id and perhaps its task.
    public static func deliveryConsumer(trackingID: String, taskID: String? = nil) -> TokenScope {
        TokenScope(.deliveryConsumer, trackingID, taskID)
    }

    /// A shipment, by its task.
    public static func deliveryConsumer(taskID: String) -> TokenScope { TokenScope(.deliveryConsumer, nil, taskID) }

    /// The whole fleet, read-only.
    public static let fleetReader = TokenScope(.fleetReader, nil)

    public var description: String {
        [role.name, id, taskID.map { "task \($0)" }].compactMap { $0 }.joined(separator: " ")
    }
}

extension String {
    package var nonEmpty: String? { isEmpty ? nil : self }
}
