# `make run` and `make test` set up all they need in .venv. Pass settings and options like this:
#   make run CORES=2 CONFIG="source=my_buoys.csv"
PYTHON ?= python3
CORES ?= all
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: run test test-browser test-install test-slurm lint setup

run: setup
	$(BIN)/snakemake --cores $(CORES) $(if $(CONFIG),--config $(CONFIG))

test: .venv/has-dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadgroup

test-browser: .venv/has-dev
	command -v chromium || command -v chromium-browser || command -v google-chrome || \
		tests/scripts/apt-install chromium
	$(BIN)/pytest -m browser

test-install: .venv/has-dev
	$(BIN)/pytest -m install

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

setup: .venv/has-spindown

.venv/has-spindown: envs/requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Spindown needs Python 3.11 or later: try make PYTHON=python3.12")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) --requirement envs/requirements.txt --editable .
	touch $@

.venv/has-dev: envs/requirements-dev.txt .venv/has-spindown
	$(PIP) --requirement envs/requirements-dev.txt
	touch $@
