# Each target does its own set-up: a virtual environment, the packages, and Coq from apt.

PYTHON ?= python3
VENV ?= .venv
BUNDLES ?= $(wildcard tests/stored/format-*/certified/*.certificate)
SUITE ?=
NEWEST ?= 3.14
JOBS ?= auto
CACHE ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)

BIN = $(VENV)/bin
PIP = $(BIN)/python -m pip install --quiet --disable-pip-version-check
TESTER = $(BIN)/python
PYTEST = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(TESTER) -m pytest -n $(JOBS) --dist worksteal
SUITES = $(CACHE)/certified-suites
ENVIRONMENTS = $(CACHE)/certified-tests
OUT = build$(SUITE:%=/%)

ifneq ($(SUITE),)
export PATH := $(SUITES)/$(SUITE).bin:$(PATH)
endif

.PHONY: help demo test test-slow test-coq test-lowest test-newest lint coq-check coqchk paper \
    bench docs setup coq lock clean

help:
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' Makefile | expand -t 14

demo: $(VENV)/.product ## certify the pH controller
	@scripts/ensure-coq $(BIN)/python || echo "Going on without Coq, to level exact."
	$(BIN)/certified certify certified/examples/ph-esn3.json --out build/ph-esn3.certificate

test: setup ## run the tests
	$(BIN)/certified doctor
	$(PYTEST) -m "not slow" $(TESTS)

test-slow: setup $(VENV)/.libraries ## run the full tables of reference cases
	$(PYTEST) -m slow $(TESTS)

test-coq: setup coq-check ## prove all that is stored; SUITE=trixie takes that Debian's Coq
	$(BIN)/certified certify certified/examples/ph-esn3.json --no-coq --out $(OUT)/ph.certificate
	$(BIN)/certified verify $(OUT)/ph.certificate
	$(PYTEST) -m coq tests/bundle/test_stored.py tests/prover/test_issued_scripts.py \
	    tests/prover/test_coq_toolchain.py

test-lowest: ## run the tests with the lowest declared version of each package
test-newest: ## run the tests on Python NEWEST, with the newest packages (needs micromamba)
test-lowest: VERSIONS = lowest
test-newest: VERSIONS = $(NEWEST)
test-lowest test-newest: TESTER = $(ENVIRONMENTS)/$(VERSIONS)/bin/python
test-lowest test-newest: coq
	@scripts/test-environment $(VERSIONS) $(ENVIRONMENTS) $(PYTHON)
	$(PYTEST) -m "not slow" $(TESTS)

lint: $(VENV)/.development ## run ruff, mypy and the import contract
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

coq-check: coq ## check the library's axioms, the sector lemmas, and BUNDLES
	$(BIN)/python -m certified.prover assumptions
	for sigma in tanh sat softsign; do $(BIN)/certified sector $$sigma --h 0.5 1 2 \
	    --out $(OUT)/$$sigma.certificate --no-coq >/dev/null || exit; done
	$(BIN)/certified verify --require-coq --jobs 2 $(patsubst %,$(OUT)/%.certificate,tanh sat softsign)
	$(BIN)/certified verify --require-coq --jobs 2 $(BUNDLES)

coqchk: coq ## recheck the library with Coq's independent checker (slow)
	$(BIN)/python -m certified.prover coqchk

paper: $(VENV)/.plots ## reproduce the paper's pH study in build/paper
	@scripts/ensure-coq $(BIN)/python || echo "Going on without Coq, to level exact."
	$(BIN)/python examples/ph_study.py --out build/paper

bench: setup ## time the product beside the baselines; options go in BENCH
	$(BIN)/python -m benchmarks $(BENCH)

docs: $(VENV)/.development ## build the manual in build/docs; a broken link or formula fails it
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/docs

setup: $(VENV)/.development coq ## install all that development needs

coq: $(VENV)/.product
ifeq ($(SUITE),)
	@scripts/ensure-coq $(BIN)/python
else
	@scripts/debian-coq $(SUITE) $(SUITES)
endif

lock: ## rewrite requirements-dev.txt from pyproject.toml (needs uv)
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
	    --extra all --group dev pyproject.toml --output-file requirements-dev.txt

clean: ## remove what the targets have made
	rm -rf $(VENV) build

$(VENV)/.product: pyproject.toml requirements-dev.txt
	@test -x $(BIN)/pip || scripts/make-venv $(PYTHON) $(VENV)
	@echo "Installing certified and the packages that it needs into $(VENV)"
	@$(PIP) --constraint requirements-dev.txt --editable .
	@touch $@

$(VENV)/.plots: $(VENV)/.product
	@echo "Installing matplotlib into $(VENV)"
	@$(PIP) --constraint requirements-dev.txt matplotlib
	@touch $@

$(VENV)/.libraries: $(VENV)/.development
	@echo "Installing PyTorch, Keras and Stable-Baselines3 into $(VENV)"
	@$(PIP) --constraint requirements-dev.txt torch==2.13.0 keras==3.16.0 stable-baselines3==2.9.2
	@touch $@

$(VENV)/.development: $(VENV)/.product
	@echo "Installing every optional feature and the development tools into $(VENV)"
	@$(PIP) --requirement requirements-dev.txt
	@touch $@
