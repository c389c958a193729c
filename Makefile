# The system's Python is preferred if it can make a virtual environment. It is the one that gets
# deployed, and it is compiled with optimizations that a pyenv build lacks.
SYSTEM_PYTHON := $(shell /usr/bin/python3 -c 'import ensurepip, sys; sys.version_info >= (3, 11) and print(sys.executable)' 2>/dev/null)
PYTHON ?= $(or $(SYSTEM_PYTHON),python3)
BIN := .venv/bin
INSTALLED := .venv/installed
# There is one worker for each core, up to four. Each takes the next test in the order that
# tests/conftest.py sets. pyproject.toml lists the markers that select tests.
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup --no-loadscope-reorder

# Without cached bytecode, each process that the tests start would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install run test test-services quick wheel check bench faults

install: $(INSTALLED)

# pip compiles bytecode on one core, so that step is left to compileall, which uses them all.
# It fails on a few files that libraries ship and never import, and pip ignores those too.
$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --no-compile --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -qq -j 0 .venv/lib || true
	touch $@

run: $(INSTALLED)
	TVWS_HOME=.demo exec $(BIN)/tvws serve --demo $(if $(PORT),--port $(PORT))

# Every test, on SQLite and the built-in broker.
test: $(INSTALLED)
	$(PYTEST)

# The tests that use a database, on PostgreSQL and Redis.
test-services: $(INSTALLED)
	TVWS_TEST_STORE=services $(PYTEST) -m 'store and not sqlite_only'

# The tests to run after each edit: single examples of the rule engine, the registrations and the
# portal, inside the test process and without reference data.
quick: $(INSTALLED)
	TVWS_TEST_DATA=none $(PYTEST) -q -r fE tests/protection tests/registrations tests/portal tests/test_kinds.py \
		-m 'not (end_to_end or federated or fuzz or exhaustive)'

# The demo, installed from a wheel and from the last commit.
wheel: $(INSTALLED)
	$(BIN)/pytest tests/installed.py

check: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/django-admin makemigrations --check --dry-run --settings tests.settings --pythonpath .

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks

# The crash and convergence tests, with many more kills and random histories than `test` has.
faults: $(INSTALLED)
	TVWS_TEST_KILLS=50 TVWS_TEST_RUNS=100 $(BIN)/pytest -s tests/end_to_end/test_crashes.py tests/federation/peers/test_convergence.py
	TVWS_TEST_KILLS=50 TVWS_TEST_STORE=services $(BIN)/pytest -s tests/end_to_end/test_crashes.py
