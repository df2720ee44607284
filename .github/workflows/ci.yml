name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    container:
      # .ci/run installs Debian's packages. It also boots one under systemd, which needs privileges.
      image: debian:bookworm
      options: --privileged
    steps:
      - name: Install what the README asks for
        run: |
          apt-get update -qq
          apt-get install -y -qq --no-install-recommends \
            ca-certificates gcc git libc6-dev make python3-dev python3-venv
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Run every check
        run: |
          git config --global --add safe.directory '*'
          .ci/run
