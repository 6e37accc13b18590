PYTHON ?= python3
BIN := .venv/bin
# Compiling only what is imported, and keeping that, is minutes quicker than compiling all that is installed.
export PYTHONDONTWRITEBYTECODE :=
PIP := $(BIN)/python -m pip install -qq --no-compile
INSTALL := $(PIP) --editable
# The tests start many processes, which should not fight over cores.
# Those of schedules mostly wait, so they start first, and a third worker is busy meanwhile.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

.PHONY: demo browser test test-all lint package benchmarks

demo: .venv/.product
	$(BIN)/rorac demo demo

browser: .venv/.test
	.ci/install-browser $(BIN)/python

test: browser .venv/.compiled
	$(PYTEST) -m "not slow"

test-all: browser .venv/.compiled
	$(PYTEST)

lint: .venv/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/pyright --pythonpath $(BIN)/python

package: .venv/.product
	.ci/check-wheel $(BIN)/python

benchmarks: .venv/.peers browser
	$(BIN)/python -m benchmarks $(NAMES)

# An older pip does too, but takes twice as long.
$(BIN)/python:
	$(PYTHON) -m venv .venv
	-$(PIP) "pip>=25.1"

.venv/.product: pyproject.toml | $(BIN)/python
	$(INSTALL) .
	touch $@

.venv/.test: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[test]"
	touch $@ .venv/.product

# Left to the workers, each would compile the same modules at the same time. They report any error.
.venv/.compiled: .venv/.test
	-$(BIN)/pytest --collect-only >/dev/null
	touch $@

.venv/.peers: pyproject.toml | $(BIN)/python
	$(INSTALL) ".[peers]"
	touch $@ .venv/.product
