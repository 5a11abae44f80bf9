PYTHON ?= python3
BIN = .venv/bin
HEADERS = $$($(BIN)/python -c "import numpy, sysconfig; \
	print('-isystem', sysconfig.get_path('include'), '-isystem', numpy.get_include())")

.PHONY: demo test lint

demo: .venv/examples.installed
	$(BIN)/python examples/airfoil/optimize.py

# Many tests start a process, which without cached bytecode takes twice as long.
test: .venv/dev.installed
	PYTHONDONTWRITEBYTECODE= OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto -rs

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(CC) -fsyntax-only -std=c11 -Wall -Wextra -Werror $(HEADERS) kernels/*.c

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/%.installed: pyproject.toml hatch_build.py $(wildcard kernels/*) | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[$*]"
	touch $@
