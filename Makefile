# Each target sets up .venv itself, and keeps one that is already there.
PYTHON ?= python3
BIN := .venv/bin
INSTALLED_FROM := pyproject.toml $(wildcard labextension/*.json labextension/static/*)

.PHONY: lab test test-oldest test-ipywidgets7 lint kernels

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
