import Feature
import FleetTokens
import Foundation

var options = FleetTokenBroker.Options()
options.storage = .memoryOnly
let url: String = ProcessInfo.processInfo.environment["TOKEN_URL"] ?? ""
let broker = try FleetTokenBroker(url: url, account: { "user-42" }, options: options)
print(try await broker.token(for: tripScope).bearer)
