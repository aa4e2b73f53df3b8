// The test command links this program without the native library, to show that the fakes need none.

import FleetTokensFakes

let tokens: any FleetTokenProvider = FakeFleetTokenProvider()
print(try await tokens.token(for: .consumer(tripID: "trip")).bearer)
