PYTHON ?= python3
WORKERS ?= auto
BIN := .venv/bin
READY := .venv/.ready

.PHONY: report test quick lint setup schema bench pins wheels graph coverage docs snapshots

# The tests already fill every core.
test quick: export OPENBLAS_NUM_THREADS = 1

report: $(READY)
	$(BIN)/snakemake --configfile study.yaml

test: $(READY)
	$(BIN)/pytest -n $(WORKERS) --dist worksteal

quick: $(READY)
	$(BIN)/pytest -n $(WORKERS) --dist worksteal -m "not slow"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/snakefmt --check Snakefile rules
	$(BIN)/mypy

schema: $(READY)
	$(BIN)/tspp-report schema > config/study.schema.json

docs: $(READY)
	$(BIN)/python -m scripts.write_metrics_page

snapshots: $(READY)
	TSPP_UPDATE_SNAPSHOTS=1 $(BIN)/pytest -n $(WORKERS) tests/document/test_examples.py

bench: $(READY)
	$(BIN)/python -m compileall -q tspp_report
	$(BIN)/python benchmarks/run.py $(PARTS)

pins: $(READY)
	$(BIN)/uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
	  --no-header --no-annotate --quiet -o requirements.txt

# Whether the pins install on other systems with no compiler. connection-pool, which Snakemake
# needs, is pure Python but has no wheel.
wheels: $(READY)
	@set -e; for system in x86_64-pc-windows-msvc:0 aarch64-apple-darwin:14.0 x86_64-apple-darwin:13.0; do \
	  for python in 3.11 3.12 3.13; do \
	    MACOSX_DEPLOYMENT_TARGET=$${system#*:} $(BIN)/uv pip install --quiet --dry-run --target .venv/other \
	      --python $(BIN)/python --python-platform $${system%:*} --python-version $$python \
	      --only-binary :all: --no-binary connection-pool -r requirements.txt; \
	    echo "$${system%:*}, Python $$python: wheels for all"; \
	  done; \
	done

graph: $(READY)
	$(BIN)/snakemake --rulegraph --configfile config/participants.yaml --config output=unbuilt | tred | dot -Tsvg > docs/rulegraph.svg

coverage: $(READY)
	$(BIN)/python -m scripts.measure_coverage

setup: $(READY)

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=/path/to/python")'
	$(PYTHON) -m venv .venv
	@# uv is several times quicker, but does not read pip's settings for a company's own index.
	($(BIN)/python -m pip install --quiet uv==0.13.15 && \
	  $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.txt) || \
	  $(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation -e .
	$(BIN)/python -m compileall -q tspp_report
	touch $@
