PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test test-slow lint benchmark benchmark-ranges benchmark-tuning benchmark-speed benchmark-scale \
	benchmark-scans benchmark-growth benchmark-organisation benchmark-prices benchmark-estimates generated lowest

demo: $(VENV)/product
	$(BIN)/advisor recommend examples/usage.csv --today 2026-12-24

# Each worker has a core of its own, so thread pools inside it only compete.
test test-slow lowest: export OMP_NUM_THREADS = 1
# Many tests start Python, which would otherwise compile the project each time.
test test-slow lowest: export PYTHONDONTWRITEBYTECODE =

test: $(VENV)/tools
	$(BIN)/python -m pytest -n auto --maxprocesses 4 -m "not slow"

test-slow: $(VENV)/tools $(VENV)/spark $(VENV)/buckets
	$(BIN)/python -m pytest -n 2 -m slow

lint: $(VENV)/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: $(VENV)/product
	$(BIN)/python benchmarks/capture.py

benchmark-ranges: $(VENV)/product
	$(BIN)/python benchmarks/calibration.py

benchmark-tuning: $(VENV)/product
	$(BIN)/python benchmarks/left_out.py

benchmark-speed: $(VENV)/product
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/edits.py

benchmark-scale: $(VENV)/spark
	$(BIN)/python benchmarks/scale.py

benchmark-scans: $(VENV)/product
	$(BIN)/python benchmarks/scans.py

benchmark-growth: $(VENV)/product
	$(BIN)/python benchmarks/growth.py

benchmark-organisation: $(VENV)/product
	$(BIN)/python benchmarks/organisation.py

benchmark-prices: $(VENV)/product
	$(BIN)/python benchmarks/price_lists.py

benchmark-estimates: $(VENV)/product
	$(BIN)/python scripts/measure_estimates.py $(ADVISOR_TEST_DATA)/data/prices

# The JSON Schemas, the command reference and the golden output. Tests fail when one is stale.
generated: $(VENV)/tools
	$(BIN)/python scripts/build_schemas.py
	$(BIN)/python scripts/build_reference.py
	ADVISOR_WRITE_GOLDEN=1 $(BIN)/python -m pytest tests/report/test_golden.py

# The tests again, on the oldest versions that pyproject.toml allows.
lowest:
	$(PYTHON) -m venv .venv-lowest
	.venv-lowest/bin/pip install --quiet -e ".[dev,spark,s3,azure,gcs]" \
		$$(grep -oE '[a-z0-9-]+>=[0-9.]+' pyproject.toml | sed 's/>=/==/')
	.venv-lowest/bin/python -m pytest -n auto --maxprocesses 4

$(VENV)/product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --disable-pip-version-check -e .
	touch $@

$(VENV)/tools: $(VENV)/product
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@

$(VENV)/spark: $(VENV)/product
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[spark]"
	touch $@

# The three clients, and emulators for the slow tests. Azure's is a Node.js program, and is skipped without npm.
$(VENV)/buckets: $(VENV)/tools
	$(BIN)/pip install --quiet --disable-pip-version-check -e ".[dev,s3,azure,gcs,emulators]"
	if command -v npm >/dev/null; then npm install --silent --global --prefix $(abspath $(VENV)) azurite; fi
	touch $@
