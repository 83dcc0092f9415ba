# `make run` and `make test` each install what they need, into .venv.
PYTHON ?= python3
BIN := .venv/bin
FORTRAN := $(shell find riemann_moments -name '*.f90' | sort)

.PHONY: run test lint install rebuild references benchmark clean always

run: install
	$(BIN)/riemann-moments run tank outdir=_output_tank overwrite=true
	MPLBACKEND=agg $(BIN)/python docs/tank.py

# Many tests start a Python of their own, which may not be allowed to cache its bytecode.
test: lint
	$(BIN)/python -m compileall -q riemann_moments plotting
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/testing install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/fortitude check riemann_moments

install: .venv/built

rebuild:
	rm -f .venv/built
	$(MAKE) install

references: .venv/testing install
	$(BIN)/python tests/references.py

benchmark: .venv/testing install
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv build *.egg-info riemann_moments/backend/*.so

# Installs Debian's package $(1), or names the command for other systems: $(2) and $(3).
define system_package
	if command -v apt-get >/dev/null; then \
		echo "$(1) is missing: installing it with apt-get"; \
		sudo=$$([ "$$(id -u)" = 0 ] || echo sudo); \
		$$sudo apt-get update -qq; \
		$$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y $(1) >/dev/null; \
	else \
		echo "$(1) is missing. Run 'dnf install $(2)' or 'brew install $(3)', then make again."; \
		exit 1; \
	fi
endef

.venv/installed: pyproject.toml
	@command -v $${FC:-gfortran} >/dev/null || $(call system_package,gfortran,gcc-gfortran,gcc)
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || $(call system_package,python3-venv,python3,python)
	@$(PYTHON) -c 'import os, sys, sysconfig; sys.exit(not os.path.exists(sysconfig.get_path("include") + "/Python.h"))' \
		|| $(call system_package,python3-dev,python3-devel,python)
	$(PYTHON) -m venv .venv
	@echo "Installing into .venv. Clawpack is built from source, which takes a few minutes."
	$(BIN)/pip install -qq --upgrade pip 'setuptools>=77'
	$(BIN)/pip install -qq -e .
	@touch $@

# Changes when a Fortran file moves or goes, or a variable of the build does; no date shows that.
.venv/build-inputs: always | .venv/installed
	@inputs="$(FORTRAN) $$FC $$FFLAGS $$RIEMANN_MOMENTS_PORTABLE"; \
		[ "$$inputs" = "$$(cat $@ 2>/dev/null)" ] || echo "$$inputs" > $@

.venv/built: .venv/installed .venv/build-inputs setup.py $(FORTRAN)
	$(BIN)/python setup.py -q build_ext --inplace --force
	@touch $@

.venv/testing: .venv/installed
	@echo '#include <fftw3.h>' | $(CC) $(CPPFLAGS) -E - >/dev/null 2>&1 \
		|| $(call system_package,libfftw3-dev,fftw-devel,fftw)
	$(BIN)/pip install -qq -e '.[mpi,test]'
	@# Apart, for the one test that needs it: xarray would load it in every process of the others.
	$(BIN)/pip install -qq --upgrade --target .venv/dask 'dask[distributed]'
	@touch $@
