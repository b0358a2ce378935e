name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v5
        with:
          fetch-depth: 0 # scripts/check-released-examples reads the first release's commit
          persist-credentials: false

      - uses: actions/setup-go@v6
        with:
          go-version: 1.26.x
          cache-dependency-path: "**/go.sum"

      - uses: actions/setup-node@v5
        with:
          node-version: 22

      - name: Cache the linter and the browser script's tools
        uses: actions/cache@v4
        with:
          path: ~/.cache/usher-tools
          key: tools-${{ runner.os }}-${{ hashFiles('scripts/tool', 'scripts/browser/package-lock.json', 'go.work') }}

      # The sandbox needs user namespaces, which Ubuntu keeps from a browser that has no AppArmor profile.
      - name: Let Chromium start its sandbox
        run: sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0

      - run: .ci/run
        env:
          GOTOOLCHAIN: auto # lets scripts/check-oldest-go download older toolchains
