PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/installed
PIP := $(BIN)/python -m pip install --disable-pip-version-check --no-deps
BYTECODE := $(BIN)/python -m compileall -qq -j 0
# Three workers keep two cores busy, since live tests mostly wait. tests/conftest.py sets the order.
PYTEST := $(BIN)/pytest -n 3 --dist loadfile --no-loadscope-reorder

.PHONY: install kernel demo test unit integration e2e lint bench chaos soak scale study \
	image-test install-test lock

install: $(INSTALLED)

# pip would make bytecode on one core, and for the packages' own tests too.
$(INSTALLED): pyproject.toml requirements-dev.lock
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Wissel needs Python 3.11+")'
	$(PYTHON) -m venv .venv
	$(PIP) --no-compile -r requirements-dev.lock
	$(PIP) --quiet --editable .
	-$(BYTECODE) -x '/(tests?|pip)/' .venv/lib shared services
	touch $@

# Compiled once here, so that parallel tests don't each compile it.
kernel: install
	@$(BYTECODE) shared services
	@$(BIN)/python -c 'from wissel_services.cli.terminal import compile_kernel; compile_kernel()'

demo: install
	$(BIN)/wissel demo

test: kernel
	$(PYTEST)

unit integration e2e: kernel
	$(PYTEST) tests/$@

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# These need the real feeds and reference problems: see docs/benchmarks.md.
BENCHMARKS ?= step first_come instructions feeds track_map problems displib closed_loop room tracks blockages passengers live console speed
bench: kernel
	@for name in $(BENCHMARKS); do echo "== $$name"; $(BIN)/python -m benchmarks.$$name || failed=1; \
	done; test -z "$$failed"

chaos soak scale: kernel
	$(BIN)/python -m benchmarks.$@

study: kernel
	$(BIN)/wissel study --out-dir build/study

image-test install-test: install
	$(BIN)/python -m deploy.$(subst -,_,$@)

# Needs uv.
LOCK := uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(LOCK) --output-file requirements.lock
	$(LOCK) --extra dev --constraint requirements.lock --output-file requirements-dev.lock
