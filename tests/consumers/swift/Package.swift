// swift-tools-version: 6.0

import PackageDescription

// A program that uses the published package.
let package = Package(
    name: "App",
    platforms: [.macOS(.v13)],
    dependencies: [
        .package(
            url: Context.environment["PACKAGE_URL"] ?? "",
            exact: Version(stringLiteral: Context.environment["PACKAGE_VERSION"] ?? ""))
    ],
    targets: [
        .executableTarget(name: "App", dependencies: [.product(name: "FleetTokens", package: "fleet-token-broker")])
    ]
)
