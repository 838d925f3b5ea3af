PYTHON ?= python3
BIN := .venv/bin
USER_TOOLS := .venv/.installed
DEV_TOOLS := .venv/.installed-dev
# An editable install compiles nothing, and with PYTHONDONTWRITEBYTECODE set every run would start slowly.
COMPILE := @$(BIN)/python -m compileall -q quraa algebras

.PHONY: demo test lint reports bench clean

demo: $(USER_TOOLS)
	$(COMPILE)
	$(BIN)/quraa analyze examples/qft.dpq --function qft --at n=256..2048

test: $(DEV_TOOLS)
	$(COMPILE)
	$(BIN)/pytest -q -n auto --maxprocesses 4

lint: $(DEV_TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

reports: $(USER_TOOLS)
	$(COMPILE)
	$(BIN)/python reports/regenerate.py

bench: $(USER_TOOLS)
	$(BIN)/python -m benchmarks $(BENCH_FLAGS)

clean:
	rm -rf .venv build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache .import_linter_cache

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "quraa needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

$(USER_TOOLS): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(DEV_TOOLS): pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(USER_TOOLS)
