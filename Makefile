# Each target first installs what it needs into .venv.
PYTHON ?= python3
BIN := .venv/bin

# The tests start hundreds of processes, and each would compile the source again if no bytecode were written.
unexport PYTHONDONTWRITEBYTECODE
PYTEST := $(BIN)/pytest -n auto --dist worksteal

.PHONY: verify test-quick test test-slow test-evidence lint bench

verify: .venv/core
	$(BIN)/srifcheck verify

# A test that is stopped at a process leaves a temporary folder to the collector, which warns of it.
test-quick: .venv/dev
	$(PYTEST) -p quick -p no:unraisableexception -rfE

test: .venv/dev
	$(PYTEST)

test-slow: .venv/dev
	$(PYTEST) -m slow

test-evidence: .venv/dev
	$(PYTEST) -m evidence -rfEP

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright --pythonpath $(BIN)/python

bench: .venv/dev
	$(BIN)/pytest benchmarks -m '' --benchmark-columns=median,iqr,rounds

.venv/core: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[fast]'
	touch $@

.venv/dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch .venv/core $@
