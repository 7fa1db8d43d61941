PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# `make test LOWEST=1 VENV=.venv-lowest` holds each dependency at its lower bound.
PINS := $(if $(LOWEST),$(VENV)/lowest.txt)

.PHONY: demo test quick lint docs pages

demo: $(VENV)/installed
	$(BIN)/intgarch demo --overwrite

test: $(VENV)/installed-for-tests
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile

quick: $(VENV)/installed-for-tests
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadfile -m "not slow"

lint: $(VENV)/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/installed-for-tests
	$(BIN)/mkdocs build --strict

pages: $(VENV)/installed-for-tests
	$(BIN)/python -m tools.pages README.md docs/*.md

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[calendars]"
	touch $@

$(VENV)/lowest.txt: pyproject.toml | $(BIN)/python
	sed -n '/^dependencies/,/^]/s/^ *"\([^>]*\)>=\([^"]*\)".*/\1==\2/p' $< > $@

$(VENV)/installed-for-tests: pyproject.toml $(PINS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[test]" $(addprefix --requirement ,$(PINS))
	touch $@ $(VENV)/installed
