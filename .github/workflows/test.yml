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
    timeout-minutes: 75
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/rust
      - run: .ci/run
      - name: Lint the benchmark with its peers, which the test command leaves out
        run: cargo clippy --locked --manifest-path tools/bench/Cargo.toml --features peers -- -D warnings

  android:
    uses: ./.github/workflows/android.yml

  ios-simulator:
    runs-on: macos-26
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        flag: ["", --lean]
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/rust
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
      - uses: actions/checkout@v7
      - uses: ./.github/actions/rust
      - name: Run ios/Tests against both builds, with Apple's URLSession and its certificate challenges
        run: cargo xtask test swift
