PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint requirements.lock --editable
# The tests start many processes, each of which would compile the sources again.
PYTEST := env -u PYTHONDONTWRITEBYTECODE $(BIN)/python -m pytest \
	--numprocesses logical --maxprocesses 8 --dist loadgroup --no-loadscope-reorder

export MYOSERVE_TEST_DATA ?= $(wildcard ../shared)

.PHONY: serve install test test-all check bench lock

serve: install
	$(BIN)/myoserve serve

install: .venv/installed

test: .venv/installed-dev
	$(PYTEST) -m "not slow" $(PYTEST_ARGS)

test-all: .venv/installed-dev
	$(PYTEST) $(PYTEST_ARGS)

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: .venv/installed-dev
	$(INSTALL) '.[peers]'
	$(BIN)/python -m pip install --quiet --no-deps --requirement benchmarks/finitewave.txt
	$(BIN)/python -m benchmarks --write

lock: .venv/installed-dev
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras \
		--no-annotate --no-header pyproject.toml --output-file requirements.lock

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"myoserve needs Python 3.11 or later. Name one: make PYTHON=python3.12 ...")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml requirements.lock | $(BIN)/python
	@echo "Installing myoserve into .venv; this takes a minute or two."
	$(INSTALL) .
	@touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) '.[cluster,dev]'
	@touch $@
