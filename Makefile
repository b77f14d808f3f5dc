# Each target makes the environment that it needs. PYTHON=/path/to/python chooses the interpreter (3.11 or later),
# and VENV=folder another environment.
VENV ?= .venv
BIN := $(VENV)/bin
IS_RECENT := import sys; sys.exit(sys.version_info < (3, 11))
PYTHON ?= $(shell for name in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$name -c '$(IS_RECENT)' 2>/dev/null && echo $$name && break; done)
# uv takes seconds where pip takes a minute, but does not read pip's settings, such as a mirror.
install = $(BIN)/uv pip install --python $(BIN)/python $(CONSTRAINTS) $(1) \
	|| $(BIN)/python -m pip install $(CONSTRAINTS) $(1)

.PHONY: run test test-lowest lint docs bench
.PRECIOUS: $(VENV)/.with-%

run: $(VENV)/.installed
	$(BIN)/python -m inpaint app

# The two test processes share the cores, so BLAS threads would only wait on each other.
test: $(VENV)/.with-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

# The same tests, with each dependency at the lower bound that pyproject.toml declares. Use Python 3.11.
test-lowest:
	$(MAKE) VENV=.venv-lowest CONSTRAINTS="-c .venv-lowest/lowest.txt" .venv-lowest/lowest.txt test

lint: $(VENV)/.with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# The manual as a site, from site/index.html. A broken link or reference fails the build.
docs: $(VENV)/.with-docs
	$(BIN)/mkdocs build

bench: $(VENV)/.with-bench $(VENV)/.with-cluster
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/uv:
	@test -n "$(PYTHON)" || { echo "Python 3.11 or later is needed: install it, or pass PYTHON=/path/to/python."; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet uv

$(VENV)/lowest.txt: pyproject.toml | $(BIN)/uv
	$(BIN)/uv pip compile --quiet --python $(BIN)/python --resolution lowest-direct --extra cluster --upgrade -o $@ $<

$(VENV)/.installed: pyproject.toml | $(BIN)/uv
	$(call install,-e .)
	@touch $@

$(VENV)/.with-%: pyproject.toml | $(BIN)/uv
	$(call install,-e ".[$*]")
	@touch $@ $(VENV)/.installed
