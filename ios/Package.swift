// swift-tools-version: 6.0

import PackageDescription

// The tests, and the code that is only compiled. It uses the library as an app does: `cargo xtask test swift`.
let library: [Target.Dependency] = [
    .product(name: "FleetTokens", package: "FleetTokens"),
    .product(name: "FleetTokensTesting", package: "FleetTokens"),
    .product(name: "GoogleRidesharing", package: "StandIns"),
    .product(name: "Logins", package: "StandIns"),
]

let package = Package(
    name: "Development",
    platforms: [.macOS(.v14)],
    dependencies: [.package(name: "FleetTokens", path: ".."), .package(path: "StandIns")],
    targets: [
        .target(name: "Manual", dependencies: library, path: "Manual"),
        .target(name: "SampleConsumer", dependencies: library, path: "Sample/App"),
        .target(name: "SimulatorTests", dependencies: library + ["SampleConsumer"], path: "Sample/SimulatorTests"),
        .executableTarget(
            name: "FakesOnly", dependencies: [.product(name: "FleetTokensFakes", package: "FleetTokens")],
            path: "FakesOnly"),
        .testTarget(
            name: "FleetTokensTests", dependencies: library + ["Manual"], path: "Tests",
            exclude: ["tls-backend.py"],
            // Swift 6.0's Observation library for Linux names a function that it lacks, for use after a fatal error.
            linkerSettings: [.unsafeFlags(["-Xlinker", "--allow-shlib-undefined"], .when(platforms: [.linux]))]),
    ]
)
