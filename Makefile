# Each target makes the virtual environment and installs what it needs.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
GRAPH ?= flowgraphs/basics/ofdm_plc.yaml
LOWEST := build/lowest
ARM := build/arm
# Short sets. The first touches every dependency, and the second every vector operation.
LOWEST_TESTS ?= tests/cli tests/report tests/spec/test_language.py tests/spec/test_bad_input.py \
	tests/sweep/test_intervals.py tests/sweep/test_workers.py tests/simd/test_cache.py tests/simd/test_fallback.py \
	tests/systems/test_first_links.py tests/blocks/io tests/blocks/channels/test_measured.py \
	tests/blocks/channels/test_measured_sweeps.py tests/blocks/coding/test_ldpc_codes.py
ARM_TESTS ?= tests/simd/test_vectors.py

.PHONY: run edit test lint bench reference test-lowest test-arm

run: $(VENV)/has-base
	$(BIN)/plcflow run $(GRAPH)

edit: $(VENV)/has-editor
	$(BIN)/plcflow edit $(GRAPH) $(ARGS)

test: $(VENV)/has-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/has-bench
	$(BIN)/python tests/benchmarks/run.py $(ARGS)

reference: $(VENV)/has-base
	$(BIN)/plcflow blocks --markdown > docs/blocks.md

test-lowest: $(LOWEST)/ready
	$(LOWEST)/bin/python -m pytest -q $(LOWEST_TESTS) $(ARGS)
	@echo "with" $$($(LOWEST)/bin/python -m pip freeze | tr _ - | grep -if $(LOWEST)/constraints.txt)

test-arm: $(ARM)/ready
	$(ARM)/host/bin/python tests/platforms/counts.py save $(ARM)/counts.json
	$(ARM)/python -m pytest -q $(ARM_TESTS) $(ARGS)
	$(ARM)/python tests/platforms/counts.py compare $(ARM)/counts.json

$(LOWEST)/ready: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tests/platforms/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt --editable ".[test]"
	touch $@

$(ARM)/python:
	tests/platforms/arm_python.sh $(ARM)

# The host's pip lays out the aarch64 wheels. The project itself is linked in, so that an edit needs no new install.
$(ARM)/ready: pyproject.toml | $(ARM)/python
	$(PYTHON) -m venv $(ARM)/host
	$(ARM)/host/bin/python -m pip install --quiet --editable .
	rm -rf $(ARM)/site
	$(ARM)/host/bin/python -m pip install --quiet --target $(ARM)/site --only-binary :all: \
		--platform manylinux_2_28_aarch64 --platform manylinux_2_27_aarch64 --platform manylinux2014_aarch64 \
		--python-version $$($(ARM)/python -c "import platform; print(platform.python_version())") . pytest
	rm -r $(ARM)/site/plcflow
	for folder in plcflow blocks flowgraphs; do ln -s "$(CURDIR)/$$folder" $(ARM)/site; done
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/has-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@ $(VENV)/has-base
