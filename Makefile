PYTHON ?= python3
PLATFORM ?= windows
PYTHONS ?= 3.12
BIN := .venv/bin
READY := .venv/.ready
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

.PHONY: demo test test-qgis lint docs wheel-check plugin bench test-windows platforms wheels

demo: $(READY)
	$(BIN)/gistools demo

test: $(READY)
	$(PYTEST) -m "not qgis" $(PYTEST_OPTIONS)

test-qgis: $(READY)
	$(PYTEST) -m qgis tests/plugin $(PYTEST_OPTIONS)
	bash scripts/test_on_qgis.sh $(PYTEST_OPTIONS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

docs: $(READY)
	$(BIN)/mkdocs build --strict

wheel-check: $(READY)
	bash scripts/check_install.sh

plugin: $(READY)
	$(BIN)/python scripts/build_plugin.py

test-windows: $(READY)
	bash scripts/wine.sh demo
	bash scripts/wine.sh pytest -q $(or $(TESTS),tests/test_windows.py tests/formats tests/store tests/scoring)

platforms: $(READY)
	$(BIN)/python scripts/wheels.py check

wheels: $(READY)
	$(BIN)/python scripts/wheels.py folder $(PLATFORM) $(PYTHONS)

bench: $(READY)
	$(BIN)/python -m benchmarks

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit("gistools needs Python 3.11 or later: run make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e ".[cluster,methods,peers,dev]"
	$(BIN)/python -m compileall -q gistools  # pip does not, for an editable installation
	touch $@
