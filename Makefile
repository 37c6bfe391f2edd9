# make          the paper's figures, tables and claims
# make studies  the comparison of methods
# make report   both, as one page: report.html
# make test     the tests
# ARGS goes to Snakemake or to pytest, as in: make ARGS="--configfile workflow/configs/quick.yaml"

PYTHON ?= python3
BIN := .venv/bin
SNAKEMAKE := PATH="$(CURDIR)/$(BIN):$$PATH" snakemake
EXTRAS := workflow,edf,wfdb,mat73,xlsx,audio,parquet,peers

.PHONY: all studies report test lint benchmark

all: .venv/run
	$(SNAKEMAKE) --cores all $(ARGS)

studies: .venv/run
	$(SNAKEMAKE) --cores all studies $(ARGS)

report: .venv/run
	$(SNAKEMAKE) --cores all all studies $(ARGS)
	$(SNAKEMAKE) all studies --report report.html $(ARGS)

test: .venv/dev
	$(BIN)/pytest -n auto --dist loadgroup $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(SNAKEMAKE) --lint

benchmark: .venv/dev
	$(BIN)/python benchmarks/run.py $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c requirements.txt -e ".[$(EXTRAS)]"
	touch $@

.venv/dev: pyproject.toml requirements.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c requirements.txt -e ".[$(EXTRAS),cluster,dev]"
	touch $@ .venv/run
