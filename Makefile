SHELL := bash
PYTHON ?= python3
BIN := .venv/bin

# The tests' libraries are installed uncompiled, so Python must keep what it compiles of them.
unexport PYTHONDONTWRITEBYTECODE

# The oldest versions that pyproject.toml admits, and the tests that lean on them most.
OLDEST := duckdb==1.4.0 polars==1.44.1
# These fail on DuckDB 2 and Polars 2, so they are tested here. Dagster itself is installed already.
IO_MANAGERS := dagster-duckdb==0.29.27 dagster-duckdb-polars==0.29.27 dagster-polars==0.27.12
OLDEST_TESTS := tests/assets/store/test_{readers,store,earlier_formats}.py \
	tests/assets/store/test_flipped_bits.py::test_a_{flipped_bit_gives_the_right_figures_or_an_error,query_checks_only_what_it_reads} \
	tests/assets/publication/test_files.py \
	tests/assets/release/test_{decisions,secrecy}.py tests/assets/cli/test_commands.py \
	tests/assets/dagster/test_outputs.py::test_dagsters_{duckdb,parquet}_io_manager \
	tests/assets/dagster/test_partitions.py::test_dagsters_duckdb_io_manager_is_asked_for_one_week \
	tests/assets/stages/test_by_key.py::test_the_view_joins_back_to_a_warehouse_and_follows_a_change_of_type

.PHONY: demo test test-oldest lint docs pictures calendars

demo: .venv/installed
	$(BIN)/wsa demo

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

test-oldest: .venv/installed-dev .venv/oldest/installed
	PYTHONPATH=$(CURDIR)/.venv/oldest $(BIN)/pytest -n 2 --dist loadfile $(OLDEST_TESTS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Any warning fails the build, and so does a page that would load something from another host.
docs: .venv/installed-dev
	rm -rf build/site
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env -c docs -d build/doctrees . build/site
	! grep -rE --include='*.html' --include='*.css' '(src="|<link [^>]*href="|url\(.?)(https?:)?//' build/site
	@echo "Open build/site/index.html"

pictures: .venv/installed-dev
	$(BIN)/python docs/pictures.py

calendars: .venv/installed-dev
	$(BIN)/python calendars/generate.py
	$(BIN)/python calendars/feasts.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "wsa needs Python 3.11 to 3.14. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e .
	$(BIN)/python -m compileall -q wsa_core wsa_assets
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt .ci/versions.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile -c constraints.txt -c .ci/versions.txt -e '.[dev]'
	$(BIN)/python -m compileall -q wsa_core wsa_assets
	touch $@ .venv/installed

.venv/oldest/installed: Makefile | $(BIN)/pip
	rm -rf .venv/oldest
	$(BIN)/pip install --quiet --no-compile --target .venv/oldest $(OLDEST)
	$(BIN)/pip install --quiet --target .venv/oldest --no-deps $(IO_MANAGERS)
	touch $@
