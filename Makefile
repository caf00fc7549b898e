PYTHON ?= python3
BIN := .venv/bin

.PHONY: example test guides docs lint bench

example: .venv/base
	test -f example/china-2021.toml || $(BIN)/gridder example china-2021 example --no-run
	$(BIN)/gridder run example/china-2021.toml

# Each core has a worker already, so threads for linear algebra would only compete.
# The tests start some thirty Pythons, which should not each compile the source again.
test: export OPENBLAS_NUM_THREADS = 1
test: export PYTHONDONTWRITEBYTECODE =
test: .venv/dev
	$(BIN)/pytest --numprocesses auto --dist loadgroup --no-loadscope-reorder -m "not guides"

# Follows each guide as a reader would, and leaves its files in build/guides.
guides: .venv/dev
	mkdir -p build
	$(BIN)/pytest tests/test_guides.py --basetemp build/guides

docs: .venv/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/site

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/bench
	$(BIN)/python benchmarks/run.py $(PARTS)

.venv/base: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev .venv/docs .venv/bench: .venv/%: .venv/base
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
