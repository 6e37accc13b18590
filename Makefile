PYTHON ?= python3
BIN := .venv/bin
# The tests start many processes, which should neither compile rorac again nor fight over cores.
# Those of schedules mostly wait, so they start first, and a third worker is busy meanwhile.
PYTEST := PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

.PHONY: demo test test-all lint package benchmarks

demo: .venv/.product
	$(BIN)/rorac demo demo

test: .venv/.test
	$(PYTEST) -m "not slow"

test-all: .venv/.test
	$(PYTEST)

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
