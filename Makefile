PYTHON ?= python3
# Most tests wait on a server or a daemon, so more workers than cores pay.
WORKERS ?= 4
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
PRODUCT := .venv/.product
TOOLS := .venv/.installed
LOWEST := .tools/lowest
# Something of each dependency, against real peers, in well under a minute. The OPC UA server is too slow to start.
QUICK := tests/config/test_examples.py tests/collectors/files/test_workbook.py tests/collectors/modbus/test_peers.py \
	tests/collectors/mqtt/test_sparkplug.py tests/collectors/mqtt/test_link.py tests/deploy/test_compose.py \
	tests/reports/test_schedule.py tests/web/test_stations.py tests/cli/test_inspect.py \
	tests/collectors/historians/test_sql.py::test_columns_by_name_by_order_or_one_for_each_tag

.PHONY: install demo test lowest lint lock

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

# The tools come second, so that they are at their latest and raise nothing of the product's.
$(LOWEST)/.installed: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) --resolution lowest-direct --all-extras --requirement pyproject.toml --editable .
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST) aiosmtpd httpx hypothesis openpyxl psutil pytest pytest-timeout pytest-xdist trustme
	@touch $@

lowest: $(LOWEST)/.installed
	$(LOWEST)/bin/pytest --quiet -n $(WORKERS) --dist worksteal $(QUICK)

lint: $(TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs uv. Run it after changing a dependency in pyproject.toml.
lock:
	uv pip compile pyproject.toml --all-extras --group dev --universal --python-version 3.11 --no-header --quiet -o requirements.lock
