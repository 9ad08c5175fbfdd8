# `make run` and `make test` set up all they need in .venv. Pass settings and options like this:
#   make run CORES=2 CONFIG="source=my_buoys.csv"
PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
CONDA_FORGE := micromamba create --yes --quiet --channel conda-forge --prefix

.PHONY: run test test-browser test-conda test-ecosystem test-install test-netcdf test-slurm
.PHONY: compile lint chromium cdo setup

# A first run compiles to bytecode only the modules that it imports, and each of them once.
unexport PYTHONDONTWRITEBYTECODE
run: PIP += --no-compile

run: setup
	$(BIN)/snakemake --cores $(CORES) $(if $(CONFIG),--config $(CONFIG))

# Each test process has one core, on which a second thread of BLAS would only spin.
test: export OPENBLAS_NUM_THREADS = 1
test: compile .venv/has-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup --no-loadscope-reorder \
		$(if $(ONLY),-m "$(ONLY)") $(OPTIONS)

# Once, for every test process.
compile: .venv/has-spindown
	$(BIN)/python -c 'from spindown.stages.compile import compile_fit; compile_fit()'

test-browser: .venv/has-dev chromium
	$(BIN)/pytest -m browser

test-conda: .venv/has-dev
	command -v conda || test -x .venv/conda/bin/conda || $(CONDA_FORGE) $(CURDIR)/.venv/conda conda
	PATH="$$PATH:$(CURDIR)/.venv/conda/condabin" $(BIN)/pytest -m conda

test-ecosystem: .venv/has-dev
	$(BIN)/pytest -m ecosystem

test-install: .venv/has-dev
	$(BIN)/pytest -m install

test-netcdf: .venv/has-dev cdo
	PATH="$$PATH:$(CURDIR)/.venv/cdo/bin" $(BIN)/pytest -m netcdf tests/stores/test_netcdf.py

test-slurm: .venv/has-dev
	command -v slurmctld || tests/scripts/apt-install slurmctld slurmd slurm-client munge
	tests/scripts/with-slurm $(BIN)/pytest -m slurm

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/snakemake --lint

chromium:
	command -v chromium || command -v chromium-browser || command -v google-chrome || \
		tests/scripts/apt-install chromium

cdo:
	command -v cdo || test -x .venv/cdo/bin/cdo || $(CONDA_FORGE) $(CURDIR)/.venv/cdo cdo

setup: .venv/has-spindown

.venv/has-spindown: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Spindown needs Python 3.11 or later: try make PYTHON=python3.12")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) --requirement envs/requirements.txt --editable .
	touch $@

.venv/has-dev: envs/requirements-dev.txt .venv/has-spindown
	$(PIP) --requirement envs/requirements-dev.txt
	touch $@
