PYTHON ?= python3
BIN := .venv/bin
RUNNABLE := .venv/runnable
INSTALLED := .venv/installed

.PHONY: run test lint wheel bench picture

run: $(RUNNABLE)
	$(BIN)/ppdl-tui examples/hexagonal.pdl

test: $(INSTALLED)
	$(BIN)/python -m compileall -q engine ppdl_tui
	$(BIN)/pytest -q -n 3 --dist worksteal

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

wheel: $(INSTALLED)
	$(BIN)/python -m scripts.try_wheel

picture: $(INSTALLED)
	$(BIN)/python -m scripts.picture

# Like `test`, it compiles first: an installed package has its bytecode, and both start many processes.
bench: $(INSTALLED)
	$(BIN)/python -m compileall -q engine ppdl_tui
	$(BIN)/python -m benchmarks $(ROWS)

$(RUNNABLE): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ppdl-tui needs Python 3.11 or later: try make PYTHON=python3.12")'
	@echo "Setting up .venv. This takes about a minute, once."
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -c constraints.txt -e .
	touch $@

$(INSTALLED): $(RUNNABLE)
	$(BIN)/python -m pip install --quiet -c constraints.txt -e '.[dev]'
	touch $@
