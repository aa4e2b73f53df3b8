name: Test
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
      - name: Lint the benchmark with its peers, which the test command leaves out
        run: cargo clippy --locked --manifest-path tools/bench/Cargo.toml --features peers -- -D warnings

  android-emulator:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        include:
          - { api-level: 26, arch: x86, flag: "", suffix: "" }
          - { api-level: 35, arch: x86_64, flag: "", suffix: "" }
          - { api-level: 35, arch: x86_64, flag: --lean, suffix: -lean }
    env:
      ORG_GRADLE_PROJECT_broker: fleet-token-broker${{ matrix.suffix }}
    steps:
      - name: Free the disk that four builds and an emulator need
        run: sudo rm -rf /usr/share/dotnet /usr/local/.ghcup /opt/hostedtoolcache/CodeQL
      - uses: actions/checkout@v4
      - uses: gradle/actions/setup-gradle@v4
        with:
          gradle-version: "8.14.3"
      - name: Build the AAR
        run: cargo xtask android ${{ matrix.flag }}
      - name: Start the provider, and HTTPS in front of it
        run: |
          sudo apt-get update -qq && sudo apt-get install -y -qq socat
          cargo build --locked -p fleet-token-cli
          target/debug/fleet-token serve --port 8080 &
          android/sample/pinned-backend.sh &
      - name: Shrink the sample against each of Google's own SDKs
        run: gradle --project-dir android/sample assembleRelease assembleTested
      - name: Let the emulator use KVM
        run: sudo chmod 666 /dev/kvm
      - uses: reactivecircus/android-emulator-runner@v2
        with:
          api-level: ${{ matrix.api-level }}
          arch: ${{ matrix.arch }}
          target: google_apis
          script: gradle --project-dir android/sample connectedAndroidTest
      - name: Hold the NDK's library to the size budget
        run: cargo xtask size ${{ matrix.flag }}

  ios-simulator:
    runs-on: macos-26
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        flag: ["", --lean]
    steps:
      - uses: actions/checkout@v4
      - name: Build the XCFramework
        run: cargo xtask ios ${{ matrix.flag }}
      - name: Link the sample for a device, and test it in a simulator
        run: |
          brew install xcodegen
          ios/Sample/test.sh

  swift-on-a-mac:
    runs-on: macos-26
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - name: Run ios/Tests against both builds, with Apple's URLSession and its certificate challenges
        run: cargo xtask test swift && cargo xtask test swift --lean
