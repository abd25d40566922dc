# Each target creates the environment it needs. PYTHON must be 3.11 or newer.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

NATIVE := $(shell find kernels/native -type f)
PIP := $(BIN)/pip install --quiet --disable-pip-version-check

.PHONY: run test lint docs pictures generated gpu sanitise differential fuzz wheel versions bench clean

run: $(VENV)/.installed
	$(BIN)/jaxsat run $(ARGS)

# The tests start many processes, which must not each compile every module again.
# ARGS='-m slow' runs the few that are left out here.
test: $(VENV)/.installed-dev
	PYTHONDONTWRITEBYTECODE= $(BIN)/pytest --numprocesses 2 --dist loadfile \
		--no-loadscope-reorder -m 'not slow' $(ARGS)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(filter %.h %.cpp,$(NATIVE))

# The site, in build/site. Any warning fails it.
docs: $(VENV)/.installed-dev
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --keep-going \
		--doctree-dir build/doctrees docs build/site

# Runs the pages' examples at their full size, and keeps their output and their pictures.
pictures: $(VENV)/.installed-dev
	$(BIN)/pytest --quiet tests/test_docs.py --refresh-docs --optimised $(ARGS)
	$(BIN)/jaxsat plot disk --out docs/images/disk.png

# The types and the docs' tables that derive from the methods' classes.
generated: $(VENV)/.installed-dev
	$(BIN)/python -m tests.generated

# Seeded odd KBs and damaged arrays, under GCC's address and undefined-behaviour sanitisers.
# SETS names the instruction sets, which must include the baseline. ARGS: --seed and --rounds.
SETS ?= baseline;avx2;avx512
sanitise: $(VENV)/.installed-dev
	$(BIN)/cmake -S kernels/native -B build/sanitised --log-level WARNING -DCMAKE_UNITY_BUILD=ON \
		-DCMAKE_UNITY_BUILD_BATCH_SIZE=6 -DCMAKE_RULE_MESSAGES=OFF \
		-DJAXSAT_SANITISE=ON -DJAXSAT_SETS='$(SETS)'
	MAKEFLAGS= $(BIN)/cmake --build build/sanitised --parallel 2
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0 $(BIN)/python -m tests.native.abuse build/sanitised $(ARGS)

# Compiles every JAX kernel and operation for an A100 and an H100, which needs no card. ARGS may be
# `compile --work run` for the main job's kernels alone, or `costs` for their launches and bytes.
gpu: $(VENV)/.installed-dev build/cuda/.installed
	PATH="$$PATH:$(CURDIR)/build/cuda/nvidia/cu13/bin" PYTHONPATH=build/cuda JAX_PLATFORMS=cpu \
		$(BIN)/python -m bench $(or $(ARGS),compile)

# Every method on both back ends against brute force. ARGS: --complete, --others and --seed.
differential: $(VENV)/.installed-dev
	$(BIN)/python -m tests.differential $(ARGS)

# A quarter of an hour on each reader. ARGS: --seconds.
fuzz: $(VENV)/.installed-fuzz
	$(BIN)/python -m tests.fuzz dimacs $(ARGS)
	$(BIN)/python -m tests.fuzz sentences $(ARGS)

# A wheel for Linux, built from the source archive. auditwheel refuses it if it needs a newer
# system than jaxlib does.
wheel: | $(BIN)/pip
	$(PIP) auditwheel build patchelf
	rm -rf build/wheel dist
	$(BIN)/python -m build --outdir build/wheel
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/auditwheel repair --wheel-dir dist \
		--plat manylinux_2_27_$$(uname -m) build/wheel/*.whl

# The commands in fresh environments: the lowest and the newest dependencies, and an old Linux.
versions: | $(BIN)/pip
	$(BIN)/python -m tests.versions $(ARGS)

bench: $(VENV)/.installed-bench
	$(BIN)/python -m bench $(ARGS)

clean:
	rm -rf $(VENV) build dist .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and \
		"jaxsat needs Python 3.11 or newer; name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

# It stays outside the environment, where it would make JAX look for a card.
build/cuda/.installed: pyproject.toml | $(VENV)/.installed-dev
	rm -rf $(@D)
	version=$$($(BIN)/python -c 'import jaxlib; print(jaxlib.__version__)'); \
		$(PIP) --no-deps --target $(@D) jax-cuda13-pjrt==$$version jax-cuda13-plugin==$$version \
		$$(command -v ptxas >/dev/null || echo 'nvidia-cuda-nvcc~=13.0 nvidia-nvvm~=13.0')
	@touch $@

# These also compile the native kernels, which takes a minute or two.
$(VENV)/.installed: pyproject.toml $(NATIVE) | $(BIN)/pip
	$(PIP) --editable .
	@touch $@

# Most modules of the extras are never imported, so compiling them all would be wasted.
$(VENV)/.installed-%: pyproject.toml $(NATIVE) | $(BIN)/pip
	$(PIP) --no-compile --editable '.[$*]'
	@touch $@ $(VENV)/.installed
