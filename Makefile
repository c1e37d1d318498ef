PYTHON ?= python3
BIN := .venv/bin
# Each worker has a core, so more threads of arithmetic would only contend.
PYTEST := PATH="$(CURDIR)/.magic/bin:$$PATH" OPENBLAS_NUM_THREADS=1 \
	$(BIN)/pytest -n 2 --dist loadgroup
# Debian's Magic is too old. With neither of these, or with `CONDA=`, Magic is not installed.
CONDA ?= $(shell command -v micromamba || command -v conda)
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)
APT = $(SUDO) apt-get update -qq && $(SUDO) env DEBIAN_FRONTEND=noninteractive \
	apt-get install -y -qq --no-install-recommends

# Compiling only the modules that get imported is minutes quicker than compiling all at install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-long lint ngspice referees

demo: ngspice .venv/installed
	$(BIN)/neuroamp run lcn -o runs/lcn

test: ngspice referees lint
	$(PYTEST)

test-long: ngspice referees .venv/installed-test
	$(PYTEST) -m long

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

ngspice:
	@command -v ngspice >/dev/null || { $(APT) ngspice; }

referees: $(if $(CONDA),.magic/bin/magic)
	@command -v klayout >/dev/null || { $(APT) klayout; }
	@command -v netgen-lvs >/dev/null || { $(APT) netgen-lvs; }
	@command -v xschem >/dev/null || { $(APT) xschem; }
	@command -v chromedriver >/dev/null || { $(APT) chromium chromium-driver; }
	@command -v git >/dev/null || { $(APT) git; }
	@command -v iverilog >/dev/null || { $(APT) iverilog; }
	@command -v ruby >/dev/null || { $(APT) ruby; }
	@command -v gawk >/dev/null || { $(APT) gawk; }

# Only this link goes on the path, so the environment's other programs shadow none of the system's.
.magic/bin/magic:
	rm -rf .magic
	"$(CONDA)" create -y -q -p "$(CURDIR)/.magic/env" --override-channels -c conda-forge 'magic>=8.3.411'
	mkdir .magic/bin
	ln -s ../env/bin/magic $@

$(BIN)/pip:
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || { $(APT) python3 python3-venv; }
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --no-compile -e .
	@touch $@

.venv/installed-test: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install -q --no-compile -e '.[test]'
	@touch $@ .venv/installed
