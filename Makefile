# Each target first installs what it needs into .venv.
PYTHON ?= python3
BIN := .venv/bin
# The slow tests behind the README's figures and examples.
EVIDENCE := tests/harness/test_proof.py tests/harness/test_proof_features.py tests/reference/test_double_double.py \
	tests/test_orekit.py tests/project/test_docs.py::test_the_examples_run

.PHONY: verify test test-slow test-evidence lint bench

verify: .venv/core
	$(BIN)/srifcheck verify

# The tests start hundreds of processes, and each would compile the source again where no bytecode is written.
test: .venv/dev
	$(BIN)/python -m compileall -q cases reference implementations harness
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
