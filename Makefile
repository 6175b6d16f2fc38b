PYTHON ?= python3
BIN = .venv/bin
LOWEST = .venv-lowest
TORCH = $(shell grep '^torch==' constraints.txt)
# Where PyTorch publishes its CPU builds, for a pip that does not know them already.
TORCH_CPU_INDEX ?=

# On Linux, torch's default build brings several GB of CUDA libraries. `make CUDA=yes` asks for it regardless.
CUDA ?= $(shell $(PYTHON) -c 'import ctypes; ctypes.CDLL("libcuda.so.1"); print("yes")' 2>/dev/null)
ifeq ($(shell uname)$(filter yes,$(CUDA)),Linux)
cpu_torch = $(1)/bin/pip install -q --no-deps $(TORCH)+cpu 2>/dev/null \
	$(if $(TORCH_CPU_INDEX),|| $(1)/bin/pip install -q --no-deps --index-url $(TORCH_CPU_INDEX) $(TORCH)+cpu) \
	|| echo "torch's CPU build was not found, so its default build will be installed."
endif

define new_environment
@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("scgray needs Python 3.11: make PYTHON=python3.11")'
$(PYTHON) -m venv $(1)
$(call cpu_torch,$(1))
endef

.PHONY: demo test test-repeats test-all test-runs test-rest test-lowest lint

demo: .venv/ready
	.ci/isolated $(BIN)/scgray solve demo-scheme --effort 0.3 --workers 2

# Two halves of about equal length, side by side. Most of what starts Ray is in the first.
RUNS = tests/distributed tests/api tests/cli tests/test_docs.py tests/test_torch.py
MARKS = not slow and not repeat
test: .venv/ready
	OMP_WAIT_POLICY=passive $(MAKE) -k -j2 test-runs test-rest

test-repeats:
	$(MAKE) test MARKS="repeat and not slow"

test-all:
	$(MAKE) test MARKS="not slow"

test-runs: .venv/ready
	.ci/isolated $(BIN)/pytest -q -m "$(MARKS)" $(RUNS)

test-rest: .venv/ready
	.ci/isolated $(BIN)/pytest -q -m "$(MARKS)" $(addprefix --ignore=,$(RUNS))

# The quick tests, with each dependency but torch at the lowest version that pyproject.toml accepts. Needs Python 3.11.
test-lowest: $(LOWEST)/ready
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels .ci/isolated $(LOWEST)/bin/pytest

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

.venv/ready: pyproject.toml constraints.txt
	$(call new_environment,.venv)
	$(BIN)/pip install -q -c constraints.txt -e ".[dev]"
	touch $@

$(LOWEST)/ready: pyproject.toml constraints.txt
	$(call new_environment,$(LOWEST))
	sed '/^benchmarks =/d' pyproject.toml | grep -oE '"[a-z][][a-z0-9-]*>=[0-9.]+' \
		| sed -E 's/"//; s/\[.*\]//; s/>=/==/; s/^torch==.*/$(TORCH)/' > $(LOWEST)/floors.txt
	$(LOWEST)/bin/pip install -q -c $(LOWEST)/floors.txt -e ".[test]"
	touch $@
