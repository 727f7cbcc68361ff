PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/python -m pytest

.PHONY: demo test test-long test-docker test-slow lint benchmarks images lock

demo: .venv/installed
	test -e demo/study.toml || $(BIN)/wellopt example quickstart demo
	$(BIN)/wellopt run demo/study.toml --out demo/run --engine embedded

test: .venv/installed-dev
	$(BIN)/python -m compileall -q pipeline  # Or, where Python writes no bytecode, each command compiles it.
	$(PYTEST) --numprocesses 2 --dist loadfile

test-long: .venv/installed-dev
	$(PYTEST) --numprocesses 2 --dist loadfile -m "long and not slow"

test-docker: .venv/installed-dev
	$(PYTEST) -m docker

test-slow: .venv/installed-dev
	$(PYTEST) -m slow

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: .venv/installed-dev
	$(BIN)/python -m benchmarks.methods

images:
	docker/build.sh

# uv writes neither index nor hashes with these options, so the locks name no host.
LOCK := uv pip compile --quiet --no-header --no-annotate --python-version 3.11 --python-platform x86_64-manylinux_2_28
lock:
	echo hatchling | $(LOCK) pyproject.toml - --extra cluster --output-file requirements.lock
	$(LOCK) pyproject.toml --all-extras --constraint requirements.lock --output-file requirements-dev.lock

.venv/installed: pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.lock --editable .
	touch $@

.venv/installed-dev: .venv/installed requirements-dev.lock
	$(BIN)/pip install --quiet --requirement requirements-dev.lock
	touch $@
