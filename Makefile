PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --constraint requirements.lock

# The tests start hundreds of processes, each of which would otherwise compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test smoke lint format bench messages screenshot lock

demo: .venv/.runtime
	$(BIN)/sierra demo $(ARGS)

# One worker more than a small machine has cores, since many tests wait for servers and browsers.
test: .venv/.dev
	$(BIN)/pytest -n 3 --dist loadfile $(ARGS)

smoke: .venv/.dev
	$(BIN)/pytest -n 2 tests/platforms/smoke.py $(ARGS)

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/djlint --check templates
	@! LC_ALL=C.UTF-8 grep -rnE '.{121}' templates || { echo "Break these lines: djLint leaves that to you."; exit 1; }
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/.dev
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIN)/djlint --reformat --warn --quiet templates

bench: .venv/.dev
	$(BIN)/python -m benchmarks $(ARGS)

messages: .venv/.dev
	$(BIN)/python -m tests.support.messages

screenshot: .venv/.dev
	$(BIN)/python -m tests.support.screenshot $(ARGS)

lock: $(BIN)/uv
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate \
		pyproject.toml --output-file requirements.lock

$(BIN)/uv:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Sierra needs Python 3.11 or later. Name it: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/.runtime: pyproject.toml requirements.lock | $(BIN)/uv
	$(INSTALL) --editable '.[towns]'
	touch $@

.venv/.dev: pyproject.toml requirements.lock | $(BIN)/uv
	$(INSTALL) --editable '.[dev]'
	touch $@ .venv/.runtime
