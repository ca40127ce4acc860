# Every target sets up what it needs in $(VENV). Try `make run ARGS="fig3b --bound"`.
SHELL := bash
PYTHON ?= python3
VENV ?= .venv
ARGS ?= --policies whittle,load,mixed

BIN := $(abspath $(VENV))/bin
# Byte-compiling every dependency would take longer than unpacking it; Python does it on import.
PIP := $(BIN)/python -m pip install --no-compile --disable-pip-version-check
INSTALL := $(PIP) --quiet
CYTHON := $(shell find mmassoc -name "*.pyx" -o -name "*.pxd")
COMPILED := $(CYTHON) $(shell find mmassoc -name "*.c" -o -name "*.h")
PLUGINS := $(wildcard plugins/*)

.PHONY: run install test test-slow lint docs sanitize bench ns3-references wheel test-wheel clean

run: install
	@$(BIN)/mmassoc tournament $(ARGS)

install: $(VENV)/installed

test: install $(VENV)/with-test $(VENV)/with-plugins
	$(BIN)/pytest --numprocesses auto --dist worksteal -m "not slow" tests $(PLUGINS)

test-slow: install $(VENV)/with-test
	$(BIN)/pytest --numprocesses auto --dist worksteal -m slow tests

lint: install $(VENV)/with-test $(VENV)/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	PATH="$(BIN):$$PATH" cython-lint $(CYTHON)
	$(BIN)/mypy

docs: $(VENV)/with-docs
	PATH="$(BIN):$$PATH" NO_MKDOCS_2_WARNING=1 mkdocs build

sanitize: install $(VENV)/with-test
	bash .ci/sanitize $(BIN)

bench: install $(VENV)/with-bench
	$(BIN)/python -m bench $(ONLY)

# Needs ns-3 and no virtual environment. Try `make ns3-references NS3="three-cells --files 200"`.
ns3-references:
	$(PYTHON) -m bench.ns3 $(NS3)

# An sdist, a wheel built from that sdist, and the same wheel tagged as manylinux. Linux only.
wheel: $(VENV)/with-wheel
	rm -rf dist
	$(BIN)/python -m build --quiet --outdir dist
	PATH="$(BIN):$$PATH" auditwheel repair --strip --wheel-dir dist dist/*-linux_*.whl
	rm dist/*-linux_*.whl

test-wheel: wheel
	bash .ci/try-wheel $(BIN)/python

clean:
	rm -rf $(VENV) build dist *.egg-info plugins/*/build plugins/*/*.egg-info
	find mmassoc -name "*.so" -delete

$(VENV)/created:
	@echo "Creating a virtual environment in $(VENV)" >&2
	@$(PYTHON) -m venv $(VENV)
	@touch $@

# pip is either silent or very talkative, so its log is kept and the steps are picked out of it.
STEPS := \[.*Cythonizing.*|Collecting [^ ]+|building '.*' extension|Installing collected packages
$(VENV)/installed: pyproject.toml setup.py $(COMPILED) | $(VENV)/created
	@echo "Building mmassoc, which takes a minute or two. The log is $(VENV)/install.log" >&2
	@set -o pipefail; PYTHONUNBUFFERED=1 $(PIP) --verbose --editable . 2>&1 \
		| tee $(VENV)/install.log | grep --line-buffered -oE "$(STEPS)" >&2 \
		|| { tail -n 40 $(VENV)/install.log >&2; exit 1; }
	@touch $@

$(VENV)/with-plugins: $(wildcard plugins/*/*.py plugins/*/*.toml) | $(VENV)/installed
	$(INSTALL) --no-deps --force-reinstall $(addprefix ./,$(PLUGINS))
	@touch $@

# The dependency groups of pyproject.toml.
$(VENV)/with-%: pyproject.toml | $(VENV)/installed
	$(INSTALL) "pip>=25.1"
	$(INSTALL) --group $*
	@touch $@
