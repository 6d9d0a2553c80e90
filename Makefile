PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

.PHONY: reproduce test html install

reproduce: $(READY)  ## run the notebooks, and write every table and figure
	$(BIN)/evaclib cells
	$(BIN)/evaclib reproduce

test: $(READY)  ## the quick tests; .ci/run adds the slow ones
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

html: $(READY)  ## the notebooks and the guides as a book; a broken link fails it
	$(BIN)/python -m sphinx --quiet --fail-on-warning --fresh-env --conf-dir notebooks/book --doctree-dir build/doctrees . build/html
	@echo "Open build/html/index.html"

install: $(READY)

# Prefer the versions that made the committed figures. Another Python may need newer ones, or lack the
# map libraries. The last step compiles the fast solver, so that its first real use is quick.
$(READY): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "evaclib needs Python 3.11 or later: try make PYTHON=python3.11" or None)'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) -c figures/versions.txt -e ".[maps,dask,book,dev]" \
		|| $(INSTALL) -e ".[maps,dask,book,dev]" \
		|| { echo "The maps extra did not install; going on without it." >&2; $(INSTALL) -e ".[dask,book,dev]"; }
	EVACLIB_PROGRESS=0 $(BIN)/python -c "import evaclib as ev; ev.plan(ev.random_bus_scenario(5, 4, 6, 60, size=300), time_limit=3)"
	touch $@
