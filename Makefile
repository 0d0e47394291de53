PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The tests start the command hundreds of times. With PYTHONDONTWRITEBYTECODE set, each start
# would compile it anew.
COMPILE := $(BIN)/python -m compileall -q .pkg/hybridctl/ console devices processing sessions

.PHONY: demo test lint bench test-lowest

demo: $(VENV)/.ready
	$(BIN)/hybridctl demo

# More workers than cores, because many tests wait on a recording in real time.
test: $(VENV)/.dev
	$(COMPILE)
	$(BIN)/pytest -n 5 --dist worksteal

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	for platform in linux win32 darwin; do \
		$(BIN)/mypy --platform $$platform --cache-dir .mypy_cache/$$platform || exit; \
	done
	$(BIN)/lint-imports

bench: $(VENV)/.dev
	$(BIN)/pip install --quiet --editable '.[bench]'
	$(BIN)/python -m benchmarks $(ONLY)

# The same tests, on the oldest version of each library that pyproject.toml allows.
test-lowest: $(VENV)/.dev
	$(PYTHON) -m venv --clear .venv-lowest
	$(BIN)/uv pip install --quiet --python .venv-lowest --resolution lowest-direct \
		--editable . --requirements pyproject.toml --extra dev --compile-bytecode
	$(COMPILE)
	.venv-lowest/bin/pytest -n 5 --dist worksteal

$(VENV)/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable .
	touch $@

# uv saves a minute. It does not read pip's settings, so behind a mirror pip has to do it.
$(VENV)/.dev: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(VENV) --compile-bytecode --editable '.[dev]' \
		|| $(BIN)/pip install --quiet --editable '.[dev]'
	touch $@ $(VENV)/.ready
