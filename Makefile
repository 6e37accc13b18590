PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint package benchmarks

demo: .venv/.product
	$(BIN)/rorac demo demo

# The tests of schedules mostly wait, so they start first, and a third process works meanwhile.
test: .venv/.test
	$(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

package: .venv/.product
	.ci/check-wheel $(BIN)/python

benchmarks: .venv/.peers
	$(BIN)/python -m benchmarks $(NAMES)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.test: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[test]"
	touch $@ .venv/.product

.venv/.peers: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[peers]"
	touch $@ .venv/.product
