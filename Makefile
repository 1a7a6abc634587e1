# Each target first installs what it needs into .venv.
PYTHON ?= python3
BIN := .venv/bin
# The files whose slow tests measure the README's figures.
EVIDENCE := tests/harness/test_proof.py tests/harness/test_proof_features.py tests/reference/test_double_double.py

.PHONY: verify test test-slow test-evidence lint bench

verify: .venv/core
	$(BIN)/srifcheck verify

test: .venv/dev
	$(BIN)/pytest -n auto

test-slow: .venv/dev
	$(BIN)/pytest -n auto -m slow

test-evidence: .venv/dev
	$(BIN)/pytest -n auto --dist worksteal -m slow -rP $(EVIDENCE)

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

.venv/dev: .venv/core
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
