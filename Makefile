# Every target sets up what it needs in .venv.
PYTHON ?= python3
# Looked up before .venv joins PATH, where a spoilt one would stand in for the Python meant.
BASE_PYTHON := $(shell command -v "$(PYTHON)")
BIN := .venv/bin
PIP_INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
UV := $(BIN)/uv --quiet
BUILD_BOOK := $(BIN)/jupyter-book build . --warningiserror --keep-going
MACHINERY := PYTHONPATH=book $(BIN)/python -m machinery
KERNEL_TESTS := tests/models/test_models.py tests/models/test_schedules.py tests/models/test_rare.py \
	tests/inference/test_misfit.py tests/inference/test_searches.py tests/inference/test_descent.py \
	tests/inference/test_fit.py tests/inference/filtering/test_likelihood.py tests/inference/test_particles.py \
	tests/stochastic/test_ensemble.py tests/stochastic/test_streams.py tests/spatial/test_awkward_arrays.py \
	tests/spatial/test_dispersal.py tests/spatial/test_landscapes.py tests/spatial/test_simulate.py
# The tests that lean hardest on the libraries. tests/release has numbers from every subpackage.
LIBRARY_TESTS := tests/release tests/models/test_own_models.py tests/models/test_spelling.py \
	tests/models/test_equilibria.py tests/inference/test_fit.py \
	tests/inference/test_uncertainty.py tests/inference/test_risk.py \
	tests/stochastic/test_theory.py tests/spatial/test_mean_field.py tests/spatial/test_scaling.py \
	tests/data/test_read_census.py tests/data/test_read_workbook.py tests/display tests/book/test_upload.py
TEST_TOOLS := beautifulsoup4 hypothesis pytest pytest-timeout xlwt
# All that needs only those, the package and what the chapters import.
PACKAGE_TESTS := tests/models tests/inference tests/stochastic tests/spatial tests/release tests/tipping \
	tests/floaters tests/data tests/display tests/book/test_upload.py
KERNELS := $(wildcard ecolab/_kernels/*.p[xy][dxi] ecolab/_kernels/*/*.p[xy][dxi])

# cython-lint and Jupyter call other commands of .venv by name.
export PATH := $(CURDIR)/$(BIN):$(PATH)

ifdef SOLUTIONS
export ECOLAB_SOLUTIONS := $(SOLUTIONS)
endif

# Copy the sources, without anything built, into a folder.
copy_to = rm -rf $(1) && mkdir -p $(1) && tar -c --exclude='*.so' --exclude=__pycache__ \
	ecolab tests book/ecolab_book conftest.py setup.py pyproject.toml README.md LICENSE LICENSE-TEXT \
	| tar -x -C $(1)

.PHONY: book chapter pdf notebooks lab lab-sources colab-notebooks coursework homework test \
	test-portable test-oldest test-pins test-cross test-site test-slow test-installs test-newest \
	test-clang test-colab budget bench lint sanitize setup zig pins clean always

book: setup
	$(BUILD_BOOK)

chapter: setup
	$(if $(NAME),,$(error Name the chapter, as in: make chapter NAME=growth))
	ECOLAB_CHAPTER=$(NAME) $(BUILD_BOOK) --all --path-output _build/$(NAME)

# This needs Chromium.
pdf: book
	PYTHONPATH=book $(BIN)/python -m machinery.pdf $(CHAPTERS)

notebooks: setup
	$(MACHINERY) notebooks $(CHAPTERS)

lab: setup
	ECOLAB_CHAPTERS="$(CHAPTERS)" $(BIN)/python tools/lab.py $(LAB_OPTIONS)

# For authors: saving a chapter here rewrites its source.
lab-sources: setup
	JUPYTER_CONFIG_PATH="$(CURDIR)/.jupyter/author" $(BIN)/jupyter-lab $(LAB_OPTIONS)

# What the publishing workflow puts on the branch that Colab opens.
colab-notebooks: setup
	$(MACHINERY) colab-notebooks

coursework: setup
	$(MACHINERY) coursework $(CHAPTERS)

# The phrase goes by the environment, so that it may hold spaces, quotes or dollars.
homework: export ECOLAB_SEED := $(value SEED)
homework: setup
	PYTHONPATH=book $(BIN)/python -m machinery.practice $(CHAPTERS)

# A file's tests share a process, and so its fixtures and what Numba has compiled. Left to itself,
# xdist would keep the files with fewest tests for last, and those build whole books. Tests start many
# programs, which should find their bytecode ready.
TEST_PROCESSES ?= auto
test: setup
	OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= PYTHONPATH="$(CURDIR)/tests/stand_ins" \
		$(BIN)/pytest --numprocesses $(TEST_PROCESSES) --maxprocesses 8 --dist loadfile \
		--no-loadscope-reorder $(PYTEST_OPTIONS)

test-portable: setup
	ECOLAB_KERNELS=portable $(BIN)/pytest $(KERNEL_TESTS) tests/release

# The lowest versions that pyproject.toml allows. The kernels use no library, so these serve as built.
test-oldest: setup
	$(UV) venv --clear --python $(BIN)/python _build/oldest
	$(UV) pip install --python _build/oldest --resolution lowest-direct --only-binary :all: \
		--requirements pyproject.toml --extra chapters
	$(UV) pip install --python _build/oldest --constraints constraints.txt $(TEST_TOOLS)
	PYTHONPATH="$(CURDIR):$(CURDIR)/book" NUMBA_CACHE_DIR=_build/oldest/numba \
		_build/oldest/bin/pytest -p no:cacheprovider $(LIBRARY_TESTS)

test-pins: setup
	$(BIN)/pytest --timeout=900 tests/installs/test_pins.py

# Any command of setup.py generates the C, if `make clean` has removed it.
test-cross: zig
	$(BIN)/python setup.py --quiet --version
	$(BIN)/pytest tests/installs/test_cross_compile.py

# This needs Chromium.
test-site: book
	$(BIN)/pytest tests/site

test-slow: book test-installs test-newest test-clang test-colab
	$(BIN)/pytest -m slow --timeout=1800 tests/machinery tests/catalogue tests/site/test_pdf.py \
		$(PYTEST_OPTIONS)

test-installs: setup
	$(BIN)/pytest -m slow --timeout=1800 tests/installs/test_installs.py tests/site/test_lab.py \
		$(PYTEST_OPTIONS)

# The newest supported Python on PATH or in pyenv, with the newest libraries.
NEWEST ?= $(shell for v in 3.14 3.13 3.12 3.11; do for p in python$$v ~/.pyenv/versions/$$v.*/bin/python; \
	do "$$p" -c 'import sys; print(sys.executable)' 2>/dev/null && exit; done; done)
test-newest: setup
	$(call copy_to,_build/newest)
	$(UV) venv --python "$(NEWEST)" _build/newest/.venv
	$(UV) pip install --python _build/newest/.venv --editable "_build/newest[chapters,dask]" $(TEST_TOOLS)
	cd _build/newest && .venv/bin/pytest $(PACKAGE_TESTS) tests/sweeps tests/cli ecolab

# Zig's C compiler is Clang. Left to itself it would use all that this processor can do.
CLANG ?= python -m ziglang cc -mcpu=baseline
test-clang: zig
	$(call copy_to,_build/clang)
	cd _build/clang && CC="$(CLANG)" LDSHARED="cc -shared" python setup.py --quiet build_ext --inplace
	cd _build/clang && for build in portable ""; do \
		ECOLAB_KERNELS=$$build python -m pytest --quiet $(KERNEL_TESTS) tests/release || exit 1; done

# The widgets in Chromium, with Colab's version of ipywidgets and the last JupyterLab to show it.
test-colab: setup
	$(UV) venv --clear --python $(BIN)/python _build/colab
	$(UV) pip install --python _build/colab --requirements pyproject.toml --extra chapters \
		ipywidgets==7.7.1 "jupyterlab<4" "jupyterlab_widgets<2" "ipykernel<7"
	PYTHONPATH="$(CURDIR):$(CURDIR)/book" ECOLAB_LAB_PYTHON="$(CURDIR)/_build/colab/bin/python" \
		$(BIN)/pytest tests/site/test_lab.py -k widgets

# A copy of the package with bounds checks and AddressSanitizer. This needs GCC.
sanitize: setup
	$(call copy_to,_build/sanitize)
	cd _build/sanitize && ECOLAB_CHECKED=1 CFLAGS=-fsanitize=address LDFLAGS=-fsanitize=address \
		python setup.py --quiet build_ext --inplace
	cd _build/sanitize && for build in portable ""; do \
		ECOLAB_KERNELS=$$build ASAN_OPTIONS=detect_leaks=0 \
		LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)" \
		python -m pytest --quiet --capture=sys $(KERNEL_TESTS) || exit 1; done

budget: setup
	$(MACHINERY) budget $(CHAPTERS)

bench: setup
	$(BIN)/python benchmarks/run.py

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(MACHINERY) lint $(CHAPTERS)
	$(BIN)/cython-lint $(KERNELS)
	$(BIN)/mypy

setup: .venv/installed

# This is touched only when .venv is made again: if it is spoilt, or PYTHON names another Python.
.venv/pyvenv.cfg: always
	$(if $(BASE_PYTHON),,$(error There is no $(PYTHON). Install Python 3.11 to 3.14, and name it as PYTHON=))
	@"$(BASE_PYTHON)" tools/preflight.py $(if $(filter file,$(origin PYTHON)),any-venv,venv)

# uv only saves time. If it fails, as where only pip knows a mirror, pip installs everything.
# Unlike pip, it must be asked for bytecode, without which imports can take four times as long.
# An isolated build would take the newest setuptools and Cython, not the pinned ones.
.venv/installed: .venv/pyvenv.cfg pyproject.toml constraints.txt setup.py $(KERNELS) \
		$(wildcard ecolab/_kernels/*.h ecolab/_kernels/*/*.h)
	@$(BIN)/python tools/preflight.py compiler
	$(PIP_INSTALL) setuptools Cython uv
	-$(UV) pip install --python .venv --constraints constraints.txt --requirements pyproject.toml \
		--extra test --extra lint --compile-bytecode
	$(PIP_INSTALL) --no-build-isolation --editable ".[test,lint]"
	touch $@

zig: setup
	$(PIP_INSTALL) --no-compile ziglang

# Pin what pyproject.toml lists, for every system. UPGRADE=1 moves the pins to the newest versions.
pins: setup
	$(UV) pip compile pyproject.toml --extra test --extra lint --extra cross --universal \
		--python-version 3.11.0 --no-annotate --custom-compile-command "make pins" \
		$(if $(UPGRADE),--upgrade) --output-file constraints.txt > /dev/null

clean:
	rm -rf _build build
