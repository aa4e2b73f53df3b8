# Releases the version in Cargo.toml. It makes the tags itself, because a tagged Package.swift must hold its
# XCFramework's checksum.
name: Release
on: workflow_dispatch
permissions:
  contents: read

jobs:
  version:
    runs-on: ubuntu-24.04
    outputs:
      number: ${{ steps.read.outputs.number }}
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/rust
      - id: read
        run: |
          number=$(cargo pkgid | sed 's/.*[#@]//')
          if git ls-remote --exit-code --tags origin "$number"; then
            echo "$number is released already: raise the version in Cargo.toml" >&2
            exit 1
          fi
          echo "number=$number" >> "$GITHUB_OUTPUT"
      - run: .ci/run

  android:
    needs: version
    uses: ./.github/workflows/android.yml
    secrets: inherit

  ios:
    needs: version
    runs-on: macos-26
    strategy:
      matrix:
        include:
          - { flag: "", suffix: "", folder: target }
          - { flag: --lean, suffix: -lean, folder: target/lean }
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/rust
      - run: |
          cargo xtask ios ${{ matrix.flag }} --release "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/releases/download/${{ needs.version.outputs.number }}"
          mkdir out && cp ${{ matrix.folder }}/xcframework/*.zip* out
          cp Package.swift out/Package${{ matrix.suffix }}.swift
      - name: Build and test the sample against the very archive that the tag will name
        run: |
          rm -r ios/FleetTokenFFI.xcframework
          unzip -q out/FleetTokenFFI${{ matrix.suffix }}.xcframework.zip -d ios # as SwiftPM does
          brew install xcodegen
          ios/Sample/test.sh
      - uses: actions/upload-artifact@v7
        with:
          name: ios${{ matrix.suffix }}
          path: out

  command-line:
    needs: version
    strategy:
      matrix:
        include:
          # On Debian 12, because a program needs the glibc of the system that linked it, or a later one.
          - { os: ubuntu-24.04, container: "rust:bookworm" }
          - { os: macos-15, container: "" }
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    steps:
      - uses: actions/checkout@v7
      - uses: ./.github/actions/rust
      - run: cargo xtask command-line
      - name: Run the program that is in the archive
        run: |
          tar -xzf target/fleet-token-*.tar.gz -C "$RUNNER_TEMP"
          "$RUNNER_TEMP/fleet-token" demo
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.os }}
          path: target/fleet-token-*.tar.gz

  publish:
    needs: [version, android, ios, command-line]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    env:
      GH_TOKEN: ${{ github.token }}
      VERSION: ${{ needs.version.outputs.number }}
    steps:
      - uses: actions/checkout@v7
      - uses: actions/download-artifact@v8
        with:
          pattern: "!jvm-library-*"
          path: out
          merge-multiple: true
      - run: |
          git config user.name "github-actions[bot]"
          git config user.email "github-actions[bot]@users.noreply.github.com"
          .github/tag-release.sh "$VERSION" out
          gh release create "$VERSION" --verify-tag --generate-notes out/*
