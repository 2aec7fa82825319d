name: Build, test and release

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - uses: dtolnay/rust-toolchain@stable
        with:
          components: clippy, rustfmt
      - run: .ci/run

  # Each binary is tested where it is built, by the tests that load that very file.
  native:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: macos-15-intel, platform: darwin-x64 }
          - { runner: macos-15, platform: darwin-arm64 }
          - { runner: windows-2025, platform: win32-x64-msvc }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - uses: dtolnay/rust-toolchain@stable
      - run: npm test
      - run: npm run build:training -- --features gpu
      - run: npx ava __test__/train-network.test.ts
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.platform }}
          path: |
            nmf-sound-localizer.${{ matrix.platform }}.node
            training/nmf-sound-localizer-training.${{ matrix.platform }}.node
          if-no-files-found: error

  # In containers: Debian 11 for an old glibc (2.31), and Alpine for musl.
  linux:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { runner: ubuntu-24.04, image: "node:20-bullseye", platform: linux-x64-gnu }
          - { runner: ubuntu-24.04-arm, image: "node:20-bullseye", platform: linux-arm64-gnu }
          - { runner: ubuntu-24.04, image: "node:20-alpine", platform: linux-x64-musl }
          - { runner: ubuntu-24.04-arm, image: "node:20-alpine", platform: linux-arm64-musl }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v5
      - name: Build and test
        run: |
          docker run --rm --volume "$PWD:/build" --workdir /build ${{ matrix.image }} sh -ec '
            if command -v apk; then
              apk add bash build-base curl font-dejavu
              export RUSTFLAGS="-C target-feature=-crt-static"
            fi
            curl --proto =https --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y --profile minimal
            . ~/.cargo/env
            npm test
            npm run build:training -- --features gpu
            npx ava __test__/train-network.test.ts'
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.platform }}
          path: |
            nmf-sound-localizer.${{ matrix.platform }}.node
            training/nmf-sound-localizer-training.${{ matrix.platform }}.node
          if-no-files-found: error

  publish:
    if: startsWith(github.ref, 'refs/tags/v')
    needs: [check, native, linux]
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 20
      - uses: actions/download-artifact@v5
        with:
          path: binaries
          merge-multiple: true
      - name: The tag must be the package's version
        run: test "$GITHUB_REF_NAME" = "v$(node -p 'require("./package.json").version')"
      - run: npm ci --ignore-scripts && npm run build:js
      - name: Publish the platform packages, then the main one
        env:
          NPM_TOKEN: ${{ secrets.NPM_TOKEN }}
        run: |
          registry="$(npm config get registry)"
          npm config set "${registry#https:}:_authToken" "$NPM_TOKEN"
          npx tsx scripts/release/publish.ts binaries --registry "$registry"
