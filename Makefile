PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint calendars

demo: .venv/installed
	$(BIN)/wsa demo

test: .venv/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

calendars: .venv/installed-dev
	$(BIN)/python calendars/generate.py
	$(BIN)/python calendars/feasts.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "wsa needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e .
	$(BIN)/python -m compileall -q wsa_core wsa_assets
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet -c constraints.txt -e '.[dev]'
	$(BIN)/python -m compileall -q wsa_core wsa_assets
	touch $@ .venv/installed
