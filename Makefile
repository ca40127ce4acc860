# Every target sets up what it needs in $(VENV). Try `make run ARGS="fig3b --bound"`.
PYTHON ?= python3
VENV ?= .venv
ARGS ?= --policies whittle,load,mixed

BIN := $(abspath $(VENV))/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
CYTHON := $(shell find mmassoc -name "*.pyx" -o -name "*.pxd")
COMPILED := $(CYTHON) $(wildcard mmassoc/*/*.c mmassoc/*/*.h)
PLUGINS := $(wildcard plugins/*)

.PHONY: run install test lint sanitize bench wheel test-wheel clean

run: install
	@$(BIN)/mmassoc tournament $(ARGS)

install: $(VENV)/installed

test: install $(VENV)/with-test $(VENV)/with-plugins
	$(BIN)/pytest --numprocesses auto tests $(PLUGINS)

lint: install $(VENV)/with-test $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $(CYTHON)
	$(BIN)/mypy

sanitize: install $(VENV)/with-test
	bash .ci/sanitize $(BIN)

bench: install $(VENV)/with-bench
	$(BIN)/python -m bench $(ONLY)

# An sdist, a wheel built from that sdist, and the same wheel tagged as manylinux. Linux only.
wheel: $(VENV)/with-wheel
	rm -rf dist
	$(BIN)/python -m build --quiet --outdir dist
	PATH="$(BIN):$$PATH" auditwheel repair --strip --wheel-dir dist dist/*-linux_*.whl
	rm dist/*-linux_*.whl

test-wheel: wheel
	bash .ci/try-wheel $(BIN)/python

clean:
	rm -rf $(VENV) build dist mmassoc/*/*.so mmassoc/*/*/*.so *.egg-info plugins/*/build plugins/*/*.egg-info

$(VENV)/created:
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --upgrade "pip>=25.1"
	@touch $@

$(VENV)/installed: pyproject.toml setup.py $(COMPILED) | $(VENV)/created
	PYTHONWARNINGS=ignore $(INSTALL) --editable .
	@touch $@

$(VENV)/with-plugins: $(wildcard plugins/*/*.py plugins/*/*.toml) | $(VENV)/installed
	$(INSTALL) --no-deps --force-reinstall $(addprefix ./,$(PLUGINS))
	@touch $@

# The dependency groups of pyproject.toml.
$(VENV)/with-%: pyproject.toml | $(VENV)/installed
	$(INSTALL) --group $*
	@touch $@
