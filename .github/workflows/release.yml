name: Release

on:
  push:
    tags: ["v*"]
  # Builds and tests every platform, and publishes nothing.
  workflow_dispatch:

permissions:
  contents: read

jobs:
  check:
    uses: ./.github/workflows/check.yml

  # The binaries that are uploaded are built last, and the tests load those very files.
  native:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: macos-15-intel, platform: darwin-x64 }
          - { runner: macos-15, platform: darwin-arm64 }
          - { runner: windows-2025, platform: win32-x64-msvc }
          - { runner: ubuntu-24.04, platform: linux-x64-gnu, flags: --use-napi-cross }
          - { runner: ubuntu-24.04-arm, platform: linux-arm64-gnu, flags: --use-napi-cross }
    runs-on: ${{ matrix.runner }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v6
      # On Node 20, npm leaves out the unpacker of napi's toolchain for old glibc.
      - uses: actions/setup-node@v6
        with:
          node-version: 24
      - uses: dtolnay/rust-toolchain@stable
      - run: bash scripts/release/build.sh ${{ matrix.flags }}
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.platform }}
          path: |
            *.node
            training/*.node
          if-no-files-found: error

  musl:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, platform: linux-x64-musl }
          - { runner: ubuntu-24.04-arm, platform: linux-arm64-musl }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v6
      - name: Build and test in Alpine
        run: |
          docker run --rm --volume "$PWD:/build" --workdir /build node:20-alpine sh -ec '
            apk add bash build-base curl font-dejavu
            curl --proto =https --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y --profile minimal
            . ~/.cargo/env
            RUSTFLAGS="-C target-feature=-crt-static" bash scripts/release/build.sh'
      - uses: actions/upload-artifact@v7
        with:
          name: ${{ matrix.platform }}
          path: |
            *.node
            training/*.node
          if-no-files-found: error

  publish:
    if: startsWith(github.ref, 'refs/tags/v')
    needs: [check, native, musl]
    runs-on: ubuntu-24.04
    permissions:
      contents: read
      id-token: write
    steps:
      - uses: actions/checkout@v6
      # Trusted publishing needs npm 11.5.1, which comes with this Node.
      - uses: actions/setup-node@v6
        with:
          node-version: 24
      - uses: actions/download-artifact@v8
        with:
          path: binaries
          merge-multiple: true
      - name: The tag must be the package's version
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./package.json").version')"
      - uses: dtolnay/rust-toolchain@stable
        with:
          targets: wasm32-unknown-unknown
      - run: npm ci --ignore-scripts && npm run build:js && npm run build:web
      - name: Publish what is not yet there
        run: npx tsx scripts/release/publish.ts binaries --registry "$(npm config get registry)" --provenance
