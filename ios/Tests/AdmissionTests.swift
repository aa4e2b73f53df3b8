import FleetTokens
import FleetTokensTesting
import XCTest

/// The settings that loosen what a token must hold.
final class AdmissionTests: BrokerTestCase {
    private let van = TokenScope.driver(vehicleID: "van")

    /// Asks a backend whose token is a good one for the van, but for one claim.
    private func fetch(claim: String, is value: Any, with options: FleetTokenBroker.Options) async throws -> FleetToken
    {
        var parts = try clock.token(for: van).components(separatedBy: ".")
        let padded = parts[1].padding(toLength: (parts[1].count + 3) / 4 * 4, withPad: "=", startingAt: 0)
        let json = try XCTUnwrap(Data(base64Encoded: padded.replacing("-", with: "+").replacing("_", with: "/")))
        var claims = try XCTUnwrap(JSONSerialization.jsonObject(with: json) as? [String: Any])
        claims[claim] = value
        parts[1] = try JSONSerialization.data(withJSONObject: claims).base64EncodedString()
            .replacing("+", with: "-").replacing("/", with: "_").replacing("=", with: "")
        let source = ScriptedTokenSource(clock: clock)
        source.enqueueReply(.token(parts.joined(separator: ".")))
        let broker = try FleetTokenBroker(name: "test", source: source, options: options)
        try broker.signIn(account: "alice")
        return try await broker.token(for: van)
    }

    func testAnotherAudienceIsAdmittedOnlyOnceItIsSetAndThenNoOtherIs() async throws {
        let (staging, usual) = ("https://staging.example/", "https://fleetengine.googleapis.com/")
        var options = clock.options
        await assertFails(.refused, "aud") { try await fetch(claim: "aud", is: staging, with: options) }
        options.audience = staging
        _ = try await fetch(claim: "aud", is: staging, with: options)
        await assertFails(.refused, "aud") { try await fetch(claim: "aud", is: usual, with: options) }
    }

    func testAWildcardIsAdmittedOnlyInASecondaryClaimThatIsListed() async throws {
        let anyTrip = ["vehicleid": "van", "tripid": "*"]
        var options = clock.options
        await assertFails(.refused, "wildcard") { try await fetch(claim: "authorization", is: anyTrip, with: options) }
        options.wildcardClaims = ["tripid"]
        _ = try await fetch(claim: "authorization", is: anyTrip, with: options)
        await assertFails(.refused, "wildcard") {
            try await fetch(claim: "authorization", is: ["vehicleid": "*", "tripid": "*"], with: options)
        }
    }
}
