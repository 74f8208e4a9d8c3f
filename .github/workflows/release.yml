name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  native:
    strategy:
      fail-fast: false
      matrix:
        include:
          # An old system, since a build runs only on its own version of glibc and later ones.
          - os: ubuntu-latest
            container: rust:bookworm
          - os: windows-latest
          - os: macos-latest
            wheel-flags: --target universal2-apple-darwin
    runs-on: ${{ matrix.os }}
    container: ${{ matrix.container }}
    steps:
      - uses: actions/checkout@v6
      - if: runner.os == 'Linux'
        run: |
          apt-get update && apt-get install --yes python3-venv
          python3 -m venv /opt/python && echo /opt/python/bin >> "$GITHUB_PATH"
      - if: runner.os != 'Linux'
        uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - run: rustup update stable
      - if: runner.os == 'macOS'
        run: rustup target add x86_64-apple-darwin aarch64-apple-darwin
      - run: pip install maturin
      - run: cargo xtask dist
      - run: cargo xtask notices
      - run: maturin build --release --locked --manifest-path python/Cargo.toml --out target/dist ${{ matrix.wheel-flags }}
      - uses: actions/upload-artifact@v6
        with:
          name: kalmer-${{ runner.os }}
          if-no-files-found: error
          path: |
            target/dist/*.tar.gz
            target/dist/*.zip
            target/dist/*.whl

  page:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
      - run: rustup update stable && rustup target add wasm32-unknown-unknown
      - run: cargo xtask web
      - uses: actions/upload-artifact@v6
        with:
          name: kalmer-page
          if-no-files-found: error
          path: target/web/kalmer.html
