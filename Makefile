PYTHON ?= python3
BIN := .venv/bin

.PHONY: run test lint verify bench

run: .venv/installed
	$(BIN)/nestedscr run configs/base.yaml

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# ONLY="name name" runs some of the checks or benchmarks; ONLY=--list names them.
verify: .venv/installed-dev
	$(BIN)/python -m tests.verify $(ONLY)

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ONLY)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
