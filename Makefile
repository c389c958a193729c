PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed

.PHONY: install run test test-services wheel quick check bench faults

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	touch $@

run: $(INSTALLED)
	TVWS_HOME=.demo exec $(BIN)/tvws serve --demo $(if $(PORT),--port $(PORT))

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist worksteal

test-services: $(INSTALLED)
	TVWS_TEST_STORE=services $(BIN)/pytest -n 2 --dist worksteal

wheel: $(INSTALLED)
	$(BIN)/pytest tests/installed.py

quick: $(INSTALLED)
	TVWS_TEST_DATA=none $(BIN)/pytest -q -n auto --ignore tests/end_to_end --ignore tests/kept -r fE

check: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/django-admin makemigrations --check --dry-run --settings tests.settings --pythonpath .

bench: $(INSTALLED)
	$(BIN)/python -m benchmarks

faults: $(INSTALLED)
	TVWS_TEST_KILLS=50 TVWS_TEST_RUNS=100 $(BIN)/pytest -s tests/end_to_end/test_crashes.py tests/federation/peers/test_convergence.py
	TVWS_TEST_KILLS=50 TVWS_TEST_STORE=services $(BIN)/pytest -s tests/end_to_end/test_crashes.py
