# Lints and tests each pull request. This workflow has not been run.
name: Tests

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-latest
    container: python:3.11-bookworm
    timeout-minutes: 45
    env:
      XTCORE_TEST_DATA: /opt/public-data
      XTCORE_ONLY_PUBLIC_DATA: "1"  # the few tests that need other data may skip
    steps:
      - uses: actions/checkout@v4
      - uses: actions/cache@v4
        with:
          path: /opt/public-data
          key: images-${{ hashFiles('tests/public-images.json') }}
      - run: python tests/get_images.py
      - run: .ci/run
