# The README's test command, on each system, with the oldest and the newest Python.
name: test

on:
  push:
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
        python: ["3.11", "3.15"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - if: runner.os != 'Windows'
        run: make test
      # A step for each command, since PowerShell would go on after one that fails.
      - if: runner.os == 'Windows'
        shell: pwsh
        run: python -m venv .venv
      - if: runner.os == 'Windows'
        shell: pwsh
        run: '.venv\Scripts\python -m pip install --only-binary :all: -c requirements.lock -e ".[lab,dev]"'
      - if: runner.os == 'Windows'
        shell: pwsh
        run: .venv\Scripts\pytest -n 2 --dist loadscope
