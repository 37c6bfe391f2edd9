# make          the paper's figures, tables and claims
# make studies  the comparison of methods
# make report   both, as one page: report.html
# make test     the tests
# ARGS goes to Snakemake or to pytest, as in: make ARGS="--configfile workflow/configs/quick.yaml"
# VERBOSE=1 shows all that Snakemake prints.

PYTHON ?= python3
MADE_WITH := $(shell "$(PYTHON)" 2>/dev/null -c 'import os, sys; assert sys.version_info >= (3, 11); \
	print(os.path.realpath(sys._base_executable), sys.version.split()[0], os.getcwd())')
$(if $(MADE_WITH),,$(error ihte needs Python 3.11 or later, and $(PYTHON) is not; try make PYTHON=python3.11))
BIN := .venv/bin
SNAKEMAKE := PATH="$(CURDIR)/$(BIN):$$PATH" IHTE_BRIEF=$(if $(VERBOSE),,1) $(BIN)/python -m snakemake

# Each group of packages is installed when it is first needed.
EXTRAS_run := workflow
EXTRAS_readers := edf,wfdb,mat73,xlsx,audio,parquet,hdf5,mne,netcdf,tdms,fits,acq,xdf
EXTRAS_peers := peers
EXTRAS_dev := $(EXTRAS_run),$(EXTRAS_readers),$(EXTRAS_peers),cluster,dev
# The readers are needed if the configuration, an overlay or ARGS names the path of a recording.
WORDS := $(subst --configfile=,,$(subst ",,$(subst ',,$(ARGS))))
CONFIGS := $(wildcard config.yaml $(filter %.yaml %.yml %.json,$(WORDS)))
READERS := $(if $(findstring recordings,$(WORDS))$(shell cat $(CONFIGS) </dev/null \
	| tr -d '\000' | grep -aE '^[^\#]*path"? *:'),.venv/readers)

.PHONY: all studies report test test-lowest lint benchmark always

all: .venv/run $(READERS) $(if $(findstring studies,$(WORDS)),.venv/peers)
	@$(SNAKEMAKE) --cores all $(ARGS)

studies: .venv/run .venv/peers
	@$(SNAKEMAKE) --cores all studies $(ARGS)

report: .venv/run .venv/peers $(READERS)
	@$(SNAKEMAKE) --cores all all studies $(ARGS)
	@$(SNAKEMAKE) all studies --report report.html $(ARGS)
	@echo "The report is in report.html."

# The workers already take every core, and idle BLAS threads would spin against them.
test: .venv/dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --dist loadgroup $(ARGS)

# The same tests in an environment of its own, with the lowest version of each dependency.
test-lowest:
	"$(PYTHON)" -m venv --clear .venv-lowest
	"$(PYTHON)" .ci/lowest.py > .venv-lowest/constraints.txt
	.venv-lowest/bin/python -m pip install --quiet --disable-pip-version-check \
		-c .venv-lowest/constraints.txt -e ".[$(EXTRAS_dev)]"
	NUMBA_CACHE_DIR="$(CURDIR)/.venv-lowest/kernels" OPENBLAS_NUM_THREADS=1 \
		.venv-lowest/bin/python -m pytest -n auto --dist loadgroup $(ARGS)

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow/rules
	$(SNAKEMAKE) --lint

benchmark: .venv/dev
	$(BIN)/python benchmarks/run.py $(ARGS)

# This file names the Python and the folder of the environment. It changes only if they do.
.venv/made-with: always
	@[ "$(MADE_WITH)" = "$$(cat $@ 2>/dev/null)" ] || { echo "Making the environment .venv" \
	&& "$$("$(PYTHON)" -c 'import sys; print(sys._base_executable)')" -m venv --clear .venv \
	&& echo "$(MADE_WITH)" > $@; }

.venv/run .venv/readers .venv/peers .venv/dev: .venv/%: .venv/made-with pyproject.toml requirements.txt
	@echo "Installing the extras $(EXTRAS_$*)"
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.txt -e ".[$(EXTRAS_$*)]"
	@touch $@ $(if $(filter dev,$*),.venv/run .venv/readers .venv/peers)
