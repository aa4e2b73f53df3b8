# For XcodeGen: `xcodegen --spec ios/Sample/project.yml`, after `cargo xtask ios`.
name: SampleConsumer
options:
  bundleIdPrefix: dev.fleettoken.sample
  deploymentTarget:
    iOS: "17.0" # for @Observable; the package itself needs 16
settings:
  SWIFT_VERSION: "6.0"
  GENERATE_INFOPLIST_FILE: YES
  INFOPLIST_KEY_UILaunchScreen_Generation: YES
  CURRENT_PROJECT_VERSION: 1
  MARKETING_VERSION: "1.0"
packages:
  FleetTokens:
    path: ../..
  GoogleRidesharingConsumer:
    url: https://github.com/googlemaps/ios-consumer-sdk
    from: 11.1.0
targets:
  SampleConsumer:
    type: application
    platform: iOS
    sources: [App]
    settings:
      # As in a new Xcode 26 project.
      SWIFT_DEFAULT_ACTOR_ISOLATION: MainActor
      SWIFT_APPROACHABLE_CONCURRENCY: YES
      # For the test of access groups. On a device, a group's name would start with your team's id.
      CODE_SIGN_ENTITLEMENTS[sdk=iphonesimulator*]: Simulator.entitlements
    dependencies:
      - package: FleetTokens
      - package: GoogleRidesharingConsumer
    scheme:
      testTargets: [SimulatorTests]
  # Hosted in the app, since only an app has a Keychain.
  SimulatorTests:
    type: bundle.unit-test
    platform: iOS
    sources: [SimulatorTests]
    dependencies:
      - target: SampleConsumer
      # Linked as docs/testing.md says. The app brings FleetTokens and Google's SDK.
      - package: FleetTokens
        product: FleetTokensTesting
      - package: GoogleRidesharingConsumer
        link: false
