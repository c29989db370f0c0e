PYTHON ?= python3
APP ?= nsw
BIN := $(CURDIR)/.venv/bin
RUN := PATH="$(BIN):$$PATH" "$(BIN)/python" -m
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
READY := .venv/.ready

.PHONY: setup replicate lab test lint docs bench simulate

setup: $(READY)

$(READY): requirements-dev.txt settings.ini
	test -x "$(BIN)/python" || $(PYTHON) -m venv .venv
	$(RUN) pip install --quiet uv==0.13.15
	$(RUN) uv pip install --quiet --compile-bytecode -r requirements-dev.txt -e . || \
		$(RUN) pip install --quiet -r requirements-dev.txt -e .
	touch $@

replicate: $(READY)
	@$(RUN) tools.replicate $(APP)

lab: $(READY)
	$(RUN) jupyterlab nbs

lint: $(READY)
	$(RUN) ruff check .
	$(RUN) ruff format --check .
	$(RUN) mypy
	$(RUN) tools.check_sources

test: lint
	$(RUN) tools.run_notebooks
	$(ONE_THREAD) RANKPRES_OFFLINE=1 $(RUN) pytest -n 2 --dist loadfile

docs: $(READY)
	$(RUN) tools.site

bench: $(READY)
	$(RUN) tools.bench $(ONLY)

simulate: $(READY)
	$(RUN) tools.simulate $(ONLY)
