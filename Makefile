# Each target sets up .venv itself, and keeps one that is already there.
PYTHON ?= python3
BIN := .venv/bin
PYODIDE := 314.0.8
INSTALLED_FROM := pyproject.toml $(wildcard labextension/*.json labextension/static/*)

.PHONY: lab test test-oldest test-ipywidgets7 lint kernels pyodide

lab: .venv/.installed
	$(BIN)/proged-widgets $(ARGS)

# The tests of one file share a notebook or a fixture, so they stay on one worker. Files go in
# their own order, which puts the browser's slow ones first. Two workers leave BLAS no spare core.
test: kernels
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile --no-loadscope-reorder $(ARGS)

test-oldest: .venv-oldest/.installed
	$(<D)/bin/python -m proged_widgets.search.warmup
	OPENBLAS_NUM_THREADS=1 $(<D)/bin/python -m pytest tests/browser/test_panels.py $(ARGS)

test-ipywidgets7: .venv-ipywidgets7/.installed
	$(<D)/bin/python -m proged_widgets.search.warmup
	OPENBLAS_NUM_THREADS=1 $(<D)/bin/python -m pytest tests/browser/test_ipywidgets7.py $(ARGS)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Compiled once here, and not by every worker and notebook at the same time.
kernels: .venv/.installed-dev
	$(BIN)/python -m proged_widgets.search.warmup

# What the test of the site needs: Pyodide's core from npm, and wheels for it.
pyodide: .pyodide/.installed

.pyodide/.installed: .ci/pyodide.txt | $(BIN)/pip
	rm -rf $(@D) && mkdir $(@D)
	cd $(@D) && npm pack --silent pyodide@$(PYODIDE) && tar -xf pyodide-$(PYODIDE).tgz --strip-components 1
	$(BIN)/python -m pip download --disable-pip-version-check --quiet --no-deps --only-binary :all: \
		--platform pyemscripten_2026_0_wasm32 --python-version 3.14 --dest $(@D) --requirement $<
	touch $@

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Python 3.11 or newer is needed. Name one: make PYTHON=python3.12"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/.installed: $(INSTALLED_FROM) | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check --editable .
	touch $@

.venv/.installed-dev: $(INSTALLED_FROM) | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable '.[dev]'
	touch $@ .venv/.installed

# Older libraries first, then the package, which must change none of them.
.venv-%/.installed: .ci/%.txt $(INSTALLED_FROM)
	$(PYTHON) -m venv --clear $(@D)
	$(@D)/bin/pip install --disable-pip-version-check --quiet --no-compile --requirement $<
	$(@D)/bin/pip freeze > $(@D)/before.txt
	$(@D)/bin/pip install --disable-pip-version-check --quiet --no-compile --editable . \
		hypothesis playwright pytest
	$(@D)/bin/pip freeze | grep -Fxf $(@D)/before.txt | diff $(@D)/before.txt -
	touch $@
