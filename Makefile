# `make demo` and `make test` set up a virtual environment of their own, in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

# ziglang is 400 MB, so it is installed only where there is no other C compiler.
ZIG := $(shell for cc in $$CC cc gcc clang; do command -v $$cc >/dev/null && exit; done; echo zig)

.PHONY: demo test lint

demo: $(VENV)/base.installed
	$(BIN)/tapwright build examples/velocity.toml

# Each YoWASP tool compiles itself on its first run, into a cache that two workers would overwrite.
test: $(VENV)/test.installed
	for tool in yosys nextpnr-ice40 nextpnr-ecp5; do $(BIN)/yowasp-$$tool -V || exit; done
	$(BIN)/pytest --numprocesses auto --dist worksteal

lint: $(VENV)/lint.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Tapwright needs Python 3.11 or later: run make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/base.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.$(if $(ZIG),[zig])'
	touch $@

$(VENV)/%.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*$(if $(ZIG),$(COMMA)zig)]'
	touch $@

COMMA := ,
