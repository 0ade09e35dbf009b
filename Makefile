PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test lint docs

demo: .venv/ready
	$(BIN)/qxdb demo

test: .venv/ready
	$(BIN)/pytest -n auto --dist loadfile

# mypy does not follow pyproject.toml's package-dir, so it gets links laid out like the wheel.
lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/mypy && mkdir -p build/mypy/qxdb
	ln -s "$(CURDIR)"/qxdb/* "$(CURDIR)/ingest" "$(CURDIR)/udfs" build/mypy/qxdb
	cd build/mypy && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p qxdb

docs: .venv/ready
	$(BIN)/python -m qxdb.udfs.manual > docs/functions.md

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@
