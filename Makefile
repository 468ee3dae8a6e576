PYTHON ?= python3
# Most tests wait on a server or a daemon, so more workers than cores pay.
WORKERS ?= 4
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PRODUCT := .venv/.product
TOOLS := .venv/.installed

.PHONY: install demo test lint lock

# pip compiles nothing of an editable install, and a user who may not write here would compile at every start.
install: $(PRODUCT)
	@$(BIN)/python -m compileall -q monitor

$(PRODUCT): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Wetwell needs Python 3.11 or later. Name one, as in: make install PYTHON=python3.12")'
	$(PYTHON) -m venv .venv
	$(PIP) --constraint requirements.lock --editable .
	@touch $@

$(TOOLS): $(PRODUCT)
	$(PIP) --requirement requirements.lock
	@touch $@

demo: install
	$(BIN)/wetwell demo

test: install $(TOOLS)
	$(BIN)/pytest -n $(WORKERS) --dist worksteal

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs uv. Run it after changing a dependency in pyproject.toml.
lock:
	uv pip compile pyproject.toml --all-extras --group dev --universal --python-version 3.11 --no-header --quiet -o requirements.lock
