PYTHON ?= python3
BIN := .venv/bin
PAPERS := $(wildcard configs/*.yaml)
CHECKED := $(shell grep -lE 'published:|against:' $(PAPERS))
STATEMENTS := $(wildcard configs/statements/*.yaml)
STUDIES := $(wildcard configs/studies/*.yaml)

.PHONY: install reproduce-all check studies docs test test-slow test-package lint bench clean

# Targets that do not depend on this one compile just the kernels that they come to need.
install: .venv/.package
	$(BIN)/python -m faultsim.warm

reproduce-all: .venv/.package
	$(BIN)/faultsim run $(PAPERS) --out results
	$(BIN)/faultsim plot configs/figure1.yaml configs/edge-figure2.yaml configs/edge-figure3.yaml --out results --quiet

check: .venv/.package
	$(BIN)/faultsim check $(CHECKED) $(STATEMENTS)

studies: .venv/.package
	$(BIN)/faultsim plot $(STUDIES) --out results/studies

docs: .venv/.test install
	UPDATE_DOCS=1 $(BIN)/pytest -q -n 2 -m "" tests/test_docs.py

test: .venv/.test install
	$(BIN)/pytest -q -n 2

test-slow: .venv/.test install
	$(BIN)/pytest -q -n 2 -m slow

test-package:
	PYTHON=$(PYTHON) .ci/package

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# TOPOLOGIES: a folder with the Internet Topology Zoo's zoo_Interoute.gml and zoo_Kdl.gml.
bench: .venv/.bench install
	$(BIN)/python -m benchmarks $(PARTS) $(if $(TOPOLOGIES),--topologies $(TOPOLOGIES))

clean:
	rm -rf .venv build results/.faultsim results/studies/.faultsim

.venv/.package: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q faultsim
	@touch $@

.venv/.test .venv/.lint .venv/.bench: .venv/.%: .venv/.package
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
