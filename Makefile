# `make demo` and `make test` do all the set-up they need, in .venv. They need Python 3.11 or newer.
PYTHON ?= python3
VENV ?= .venv
CONSTRAINTS ?= constraints.txt
LOWEST ?= .venv-lowest
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet $(PIP_FLAGS) --constraint $(CONSTRAINTS) --editable
# The R bridge can only be installed where R is.
EXTRAS := dev,motifs,cluster$(if $(shell command -v R),$(shell echo ,r))
BROWSER_TESTS := tests/outputs/browser
NODE_MODULES := $(if $(shell command -v npm),$(BROWSER_TESTS)/node_modules)

.DELETE_ON_ERROR:
.PHONY: demo test lowest lint install fixture

demo: install
	$(BIN)/pyblueprint fit data/counts.tsv --wild-type data/wild_type.fasta --out demo-run --force

test: $(VENV)/.developer $(NODE_MODULES)
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 \
		--dist loadfile --no-loadscope-reorder $(PYTEST_FLAGS)

# The same tests with every dependency at the lowest version that pyproject.toml allows.
lowest: $(LOWEST).txt
	$(MAKE) test VENV=$(LOWEST) CONSTRAINTS=$<

$(LOWEST).txt: pyproject.toml tests/lowest_versions.py
	$(PYTHON) tests/lowest_versions.py > $@

lint: $(VENV)/.developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

install: $(VENV)/.user

# The saved run that shows whether this format version still opens.
fixture: install
	$(BIN)/python tests/fixtures/make_run.py

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else \
		"pyblueprint needs Python 3.11 or newer. Name one, as in: make demo PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.user: pyproject.toml $(CONSTRAINTS) | $(BIN)/pip
	$(INSTALL) .
	@touch $@

$(VENV)/.developer: pyproject.toml $(CONSTRAINTS) | $(BIN)/pip
	$(INSTALL) '.[$(EXTRAS)]'
	@touch $@ $(VENV)/.user

$(BROWSER_TESTS)/node_modules: $(BROWSER_TESTS)/package-lock.json
	npm ci --prefix $(BROWSER_TESTS) --no-audit --no-fund
	@touch $@
