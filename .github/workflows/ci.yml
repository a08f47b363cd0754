# All of CI is in .ci/run, so that it is the same here and on any other machine.
name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    container:
      image: rust:1.94-bookworm
      # The tests make network and mount namespaces of their own.
      options: --privileged --init
    steps:
      - uses: actions/checkout@v4
      - run: .ci/run
