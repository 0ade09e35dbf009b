PYTHON ?= python3
BIN = .venv/bin

.PHONY: demo test lint docs

demo: .venv/ready
	$(BIN)/qxdb demo

test: .venv/ready .venv/duckdb-1.2.2 .venv/duckdb-1.4.5
	$(BIN)/pytest -n auto --dist loadfile

# mypy and import-linter do not follow pyproject.toml's package-dir, so they get links laid out like the wheel.
lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/sqlfmt --diff --quiet macros models
	rm -rf build/linked && mkdir -p build/linked/qxdb
	ln -s "$(CURDIR)"/qxdb/* "$(CURDIR)/ingest" "$(CURDIR)/udfs" build/linked/qxdb
	cd build/linked && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache -p qxdb
	cd build/linked && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache --no-logo
	$(BIN)/mkdocs build --strict

docs: .venv/ready
	$(BIN)/python -m qxdb.udfs.sql.manual > docs/reference/functions.md

.venv/ready: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' || \
		{ echo "qxdb needs Python 3.11, 3.12 or 3.13. Name one, as in: make PYTHON=python3.13"; exit 1; }
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $@

# The DuckDB that BI drivers embed, apart from qxdb's. Without one, its tests are skipped.
.venv/duckdb-%: | .venv/ready
	-$(BIN)/python -m pip install --quiet --no-deps --only-binary :all: --target $@ duckdb==$*
