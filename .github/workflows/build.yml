name: Test and bundle

on: [push, pull_request]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup update stable
      - if: runner.os == 'Linux'
        run: sudo apt-get update && sudo apt-get install ffmpeg
      - if: runner.os == 'macOS'
        run: brew install ffmpeg && rustup target add x86_64-apple-darwin aarch64-apple-darwin
      - if: runner.os == 'Windows'
        run: choco install ffmpeg
      - run: cargo test --release --workspace --all-features
      - run: cargo xtask dist
      - uses: actions/upload-artifact@v4
        with:
          name: kalmer-${{ matrix.os }}
          path: |
            target/dist/*.tar.gz
            target/dist/*.zip
