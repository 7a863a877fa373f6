# Each target sets up .venv first. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin
LOWEST_TESTS := tests/data tests/render tests/test_readme.py tests/audit/test_init.py \
	tests/credit/test_scorecard.py tests/utility_procs/test_import_export.py tests/sql/test_against_sqlite.py \
	tests/reconciliation/test_evidence.py

.PHONY: demo test test-servers test-lowest lint

demo: .venv/with-product
	$(BIN)/sasport demo

test: .venv/with-test
	$(BIN)/python -m pytest -n auto --dist loadgroup

# A translated job on a standalone Spark, of which an executor is killed, and through Spark Connect.
test-servers: .venv/with-test
	$(BIN)/python -m pytest -m servers tests/spark

# The lowest versions that pyproject.toml allows, on the tests that reach every dependency.
test-lowest: .venv/with-lowest
	.venv/lowest/bin/python -m pytest -n auto --dist loadgroup $(LOWEST_TESTS)

lint: .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/with-product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

.venv/with-test .venv/with-lint: .venv/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@

.venv/with-lowest: pyproject.toml | $(BIN)/python
	$(PYTHON) -m venv --clear .venv/lowest
	sed -n '/^dependencies/,/^]/s/^ *"\(.*\)>=\([^",]*\).*/\1==\2/p' pyproject.toml > .venv/lowest/pins.txt
	.venv/lowest/bin/python -m pip install --quiet --no-compile --only-binary :all: --constraint .venv/lowest/pins.txt \
		--editable . pytest pytest-xdist hypothesis xlwt
	@touch $@
