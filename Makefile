# Needs only Python and make: uv goes into .tools, and puts the locked packages into .venv.
PYTHON ?= python3
UV := .tools/bin/uv
RUN := $(UV) run --frozen

.PHONY: reproduce lab test test-quick lint benchmark

reproduce: $(UV)
	$(RUN) --no-dev bidiffusion reproduce

lab: $(UV)
	JUPYTER_PREFER_ENV_PATH=1 $(RUN) --no-dev --extra lab jupyter lab notebooks/00_start_here.ipynb

test: $(UV)
	$(RUN) pytest

test-quick: $(UV)
	$(RUN) pytest tests -m "not slow"

lint: $(UV)
	$(RUN) ruff check
	$(RUN) ruff format --check
	$(RUN) mypy

benchmark: $(UV)
	$(RUN) --group peers python benchmarks/run.py $(PARTS)

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/python -m pip install --quiet "uv>=0.8"
