# Builds the Maven repository, and runs the sample's device tests against the very AARs that are in it. The test
# workflow and the release both call this.
name: Android
on:
  workflow_call:
    secrets:
      SIGNING_KEY:
        required: false
      SIGNING_PASSWORD:
        required: false
permissions:
  contents: read

jobs:
  # For the -jvm jars. Linux's are linked on Debian 12, whose glibc is then the oldest that they need.
  jvm-library:
    strategy:
      matrix:
        include:
          - { os: ubuntu-24.04, container: "rust:bookworm" }
          - { os: ubuntu-24.04-arm, container: "rust:bookworm" }
          - { os: macos-15, container: "" }
          - { os: macos-15-intel, container: "" }
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/rust
      - run: |
          cargo xtask jvm-library
          cargo xtask jvm-library --lean
      - uses: actions/upload-artifact@v7
        with:
          name: jvm-library-${{ matrix.os }}
          path: target/gradle-inputs/release

  repository:
    needs: jvm-library
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - name: Free the disk that eight builds need
        run: sudo rm -rf /usr/share/dotnet /usr/local/.ghcup /opt/hostedtoolcache/CodeQL
      - uses: actions/checkout@v7
      - uses: ./.github/actions/rust
      - uses: actions/download-artifact@v8
        with:
          pattern: jvm-library-*
          path: target/gradle-inputs/release
          merge-multiple: true
      - name: Publish both builds to target/maven
        env:
          ORG_GRADLE_PROJECT_pomUrl: ${{ github.server_url }}/${{ github.repository }}
          ORG_GRADLE_PROJECT_pomDeveloperName: ${{ vars.POM_DEVELOPER_NAME }}
          ORG_GRADLE_PROJECT_pomDeveloperEmail: ${{ vars.POM_DEVELOPER_EMAIL }}
          ORG_GRADLE_PROJECT_signingKey: ${{ secrets.SIGNING_KEY }}
          ORG_GRADLE_PROJECT_signingPassword: ${{ secrets.SIGNING_PASSWORD }}
        run: |
          cargo xtask android --keep-jvm-libraries
          cargo xtask android --keep-jvm-libraries --lean
          tar -czf maven-repository.tar.gz -C target maven
      - name: Make sure that each -jvm jar serves Linux and both kinds of Mac
        run: |
          for jar in target/maven/dev/fleettoken/*-jvm/*/*[0-9].jar; do
            for machine in linux-x86-64 linux-aarch64 darwin-x86-64 darwin-aarch64; do
              unzip -l "$jar" "$machine/libfleet_token_broker.*"
            done
          done
      - uses: actions/upload-artifact@v7
        with:
          name: android
          path: maven-repository.tar.gz

  emulator:
    needs: repository
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { api-level: 26, arch: x86, target: google_apis, flag: "" }
          - { api-level: 35, arch: x86_64, target: google_apis, flag: -Plean }
          # With 16 KB pages.
          - { api-level: 35, arch: x86_64, target: google_apis_ps16k, flag: "" }
          - { api-level: 35, arch: x86_64, target: google_apis_ps16k, flag: -Plean }
    steps:
      - name: Free the disk that an emulator needs
        run: sudo rm -rf /usr/share/dotnet /usr/local/.ghcup /opt/hostedtoolcache/CodeQL
      - uses: actions/checkout@v7
      - uses: ./.github/actions/rust
      - uses: actions/download-artifact@v8
        with:
          name: android
      - name: Start the provider, and HTTPS in front of it
        run: |
          sudo apt-get update -qq && sudo apt-get install -y -qq socat
          cargo build --locked -p fleet-token-cli
          target/debug/fleet-token serve --port 8080 &
          android/sample/pinned-backend.sh &
      - name: Build the device tests, against each of Google's own SDKs
        run: |
          tar -xzf maven-repository.tar.gz -C target
          android/gradlew -p android -Ppublished -PgoogleSdks ${{ matrix.flag }} :sample:assembleInstrumented
      - name: Let the emulator use KVM
        run: sudo chmod 666 /dev/kvm
      - uses: reactivecircus/android-emulator-runner@v2
        with:
          api-level: ${{ matrix.api-level }}
          arch: ${{ matrix.arch }}
          target: ${{ matrix.target }}
          script: android/gradlew -p android -Ppublished -PgoogleSdks ${{ matrix.flag }} :sample:connectedAndroidTest
      - name: Shrink the sample as a release
        run: android/gradlew -p android -Ppublished -PgoogleSdks ${{ matrix.flag }} :sample:assembleRelease

  # A job of its own, so that a library that is over its budget is still tested.
  size:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        flag: ["", --lean]
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/rust
      - name: Hold the NDK's build to its budgets
        run: cargo xtask size ${{ matrix.flag }}
