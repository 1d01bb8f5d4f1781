ifeq ($(OS),Windows_NT)
PYTHON ?= python
BIN := .venv/Scripts
else
PYTHON ?= python3
BIN := .venv/bin
endif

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

bench: .venv/installed-dev .venv/lifelib
	$(BIN)/python -m benchmarks $(ONLY)

# Apart from the rest, since pyarrow imports pandas wherever it finds it, which would slow every timed command.
.venv/lifelib: | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --target $@ "lifelib>=0.17" pandas

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/installed-dev: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/installed
