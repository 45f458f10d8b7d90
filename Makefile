# Each target sets up all it needs in .venv, given Python 3.10 or later and Rust.
PYTHON ?= python3
VENV := $(CURDIR)/.venv
BIN := $(VENV)/bin
export VIRTUAL_ENV := $(VENV)
export PYO3_PYTHON := $(BIN)/python
export PATH := $(BIN):$(PATH)
# Cargo chooses its own number of jobs.
unexport CONDA_PREFIX MAKEFLAGS MFLAGS
# Packages are installed uncompiled, so Python must keep the few modules that it compiles.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo service docs test test-core test-python test-long test-versions test-oldest test-newest lint format fuzz bench pictures build dist

demo: .venv/demo.installed build
	$(BIN)/python examples/flights.py

service: .venv/service.installed build
	$(BIN)/python examples/service.py

docs: .venv/docs.installed build
	$(BIN)/mkdocs build --strict

IN_PARALLEL := --numprocesses auto --maxprocesses 4
QUICK := -m "not long" --hypothesis-profile quick

test:
	$(MAKE) --jobs 2 test-core .venv/test.installed
	$(MAKE) .venv/build.installed .venv/docs.installed
	$(MAKE) --jobs 2 lint test-python docs

test-core:
	cargo test --locked --package tamrs-core

test-python: .venv/test.installed build
	$(BIN)/pytest $(IN_PARALLEL) $(QUICK)

test-long: .venv/test.installed build
	$(BIN)/pytest $(IN_PARALLEL)

OLDEST_PYTHON ?= python3.10
NEWEST_PYTHON ?= python3.15
# Arguments for pytest, such as a folder of tests.
TESTS ?=

test-versions: test-oldest test-newest

test-oldest: INTERPRETER = $(OLDEST_PYTHON)
test-newest: INTERPRETER = $(NEWEST_PYTHON)

# Each installs a wheel into an environment of its own, with the dependency group of its name.
test-oldest test-newest: test-%: .venv/build.installed
	$(INTERPRETER) -m venv .venv/$*
	.venv/$*/bin/python -m pip install --quiet --upgrade "pip>=25.1"
	.venv/$*/bin/python -m pip install --quiet --no-compile --upgrade --group $*
	$(RM) -r .venv/$*/wheel
	$(BIN)/maturin build --release --locked --out .venv/$*/wheel
	.venv/$*/bin/python -m pip install --quiet --force-reinstall --no-deps .venv/$*/wheel/*.whl
	PATH="$(VENV)/$*/bin:$$PATH" pytest $(IN_PARALLEL) $(QUICK) $(TESTS)

lint: .venv/test.installed build
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/lint-imports --no-cache --no-logo
	cargo fmt --check
	cargo clippy --locked --all-targets -- --deny warnings
	$(BIN)/mypy
	$(BIN)/python -m mypy.stubtest tamrs._core --mypy-config-file pyproject.toml

format: .venv/test.installed
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format
	cargo fmt

CASES ?= 300000
fuzz:
	PROPTEST_CASES=$(CASES) cargo test --locked --package tamrs-core --test fuzz_read

bench: .venv/bench.installed build
	$(BIN)/python benches/peers.py

pictures: .venv/test.installed build
	$(BIN)/python examples/draw_flights.py
	$(BIN)/python examples/run_notebooks.py

build: .venv/build.installed
	$(BIN)/maturin develop --release --locked

dist: .venv/dist.installed
	$(BIN)/maturin build --release --locked --sdist --zig --compatibility manylinux2014 --out dist

# Dependency groups need pip 25.1.
.venv/pip.ready:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --upgrade "pip>=25.1"
	touch $@

.venv/%.installed: pyproject.toml | .venv/pip.ready
	$(BIN)/python -m pip install --quiet --no-compile --group $*
	touch $@
