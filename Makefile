PYTHON ?= python3
VENV ?= .venv
BENCH_VENV ?= .venv-bench
FLOORS_VENV ?= .venv-floors
TEST_FLAGS ?= --numprocesses auto --maxprocesses 4
BIN := $(VENV)/bin

.PHONY: demo test floors lint bench clean

demo: $(VENV)/installed
	$(BIN)/weaklb anonymize sample_data/people.csv -B 5 --id-column person_id --force

test: $(VENV)/installed-dev
	$(BIN)/python -m pytest $(TEST_FLAGS)

# The tests that lean most on the libraries, on the oldest versions that pyproject.toml allows.
# Their cache is apart, so that the kernels are compiled with those versions too.
FLOORS_TESTS ?= tests/test_api.py tests/cli/test_help.py tests/features/test_build.py \
	tests/inspection/test_suggestions.py tests/tables/test_dates.py tests/tables/test_typed.py \
	tests/clustering/center_costs/test_lp_rounding.py

floors: $(FLOORS_VENV)/installed
	NUMBA_CACHE_DIR=$(abspath $(FLOORS_VENV))/cache $(FLOORS_VENV)/bin/python -m pytest $(FLOORS_TESTS)

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(BENCH_VENV)/installed
	$(BENCH_VENV)/bin/python -m benchmarks $(if $(DATA),--data $(DATA)) $(BENCH_FLAGS)

clean:
	rm -rf $(VENV) $(BENCH_VENV) $(FLOORS_VENV) build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache

# From table to release: `make sample_data/people-anonymized`. A release appears whole or not
# at all, so the folder itself can be the target.
ANONYMIZE_FLAGS ?= -B 5

%-anonymized: %.csv $(VENV)/installed
	$(BIN)/weaklb anonymize $< $(ANONYMIZE_FLAGS) --output $@ --force

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev]"
	touch $@

$(FLOORS_VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(FLOORS_VENV)
	sed -n '/^dependencies/,/^]/s/ *"\(.*\)>=\(.*\)".*/\1==\2/p' $< >$(FLOORS_VENV)/floors.txt
	$(FLOORS_VENV)/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
		--constraint $(FLOORS_VENV)/floors.txt --editable . hypothesis pytest
	touch $@

# The tools we compare with get an environment of their own, so that their pins hold nothing back.
$(BENCH_VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(BENCH_VENV)
	$(BENCH_VENV)/bin/python -m pip install --quiet --disable-pip-version-check --editable ".[bench]"
	touch $@
