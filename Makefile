# `make demo` and `make test` set up everything that they need in .venv.
PYTHON ?= python3
VENV ?= .venv
CONSTRAINTS ?= constraints/pinned.txt
BIN := $(VENV)/bin
# mypy and import-linter find the package only in strict mode, which links each file by name.
INSTALL := $(BIN)/python -m pip install --quiet --config-settings editable_mode=strict
SOURCES := $(shell find app flows specs tasks warehouse -type f -not -path '*/__pycache__/*' -not -name '*.duckdb*' | sort)

# The tests start hundreds of processes, each of which would compile the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint benchmarks docs clean always

demo: $(VENV)/linked
	$(BIN)/halfwidth run specs/repair-shop.yaml

test: $(VENV)/dev
	$(BIN)/pytest --numprocesses 2 --dist worksteal --quiet

lint: $(VENV)/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p halfwidth
	$(BIN)/lint-imports

# Installs the peers that the scripts in benchmarks/ compare with.
benchmarks: $(VENV)/dev
	$(INSTALL) --constraint $(CONSTRAINTS) --editable '.[benchmarks]'

docs: $(VENV)/linked
	$(BIN)/halfwidth methods --markdown > docs/methods.md

clean:
	rm -rf $(VENV) build *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(INSTALL) --constraint $(CONSTRAINTS) --editable .
	@echo '$(SOURCES)' > $(VENV)/linked
	@touch $@

$(VENV)/linked: $(VENV)/installed always
	@echo '$(SOURCES)' | cmp -s - $@ || { $(INSTALL) --no-deps --editable . && echo '$(SOURCES)' > $@; }

$(VENV)/dev: pyproject.toml $(CONSTRAINTS) | $(VENV)/linked
	$(INSTALL) --constraint $(CONSTRAINTS) --editable '.[dev]'
	@touch $@
