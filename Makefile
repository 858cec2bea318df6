PYTHON ?= python3
BIN := .venv/bin
# Many tests wait for a service rather than compute, so there are two workers to a core.
WORKERS ?= $(shell $(PYTHON) -c 'import os; print(min(2 * (os.cpu_count() or 1), 8))')
# Without cached bytecode, each of the hundreds of commands in the tests would compile its modules again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-keys lint benchmark check-wheel check-git check-lowest record-release pictures clean

demo: .venv/.run
	$(BIN)/towline demo

test: .venv/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses $(WORKERS) --dist loadgroup -m "not keys"

# Each of some hundred cases processes a survey three times. They only compute, so one worker to a core is enough.
test-keys: .venv/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto -m keys tests/keys

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/.test
	status=0; for script in benchmarks/bench_*.py; do echo "== $$script"; $(BIN)/python $$script || status=1; done; exit $$status

# Each installs Towline in a new environment outside the checkout, and runs the demo there.
check-wheel:
	$(PYTHON) tests/installation.py wheel

check-git:
	$(PYTHON) tests/installation.py git

# The same with the oldest version that pyproject.toml allows of each dependency. It also processes each simulated kind.
check-lowest:
	$(PYTHON) tests/installation.py lowest

# Adds this version's names and stored formats to those that every later one is tested against.
record-release: .venv/.test
	$(BIN)/pytest tests/compatibility
	PYTHONPATH=tests:docs:$$PYTHONPATH $(BIN)/python -m compatibility.record

# Makes the manual's pictures of results again. It needs Chromium, and takes about five minutes.
pictures: .venv/.test
	PYTHONPATH=tests $(BIN)/python docs/make_pictures.py

clean:
	rm -rf .venv

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Towline needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --no-compile --editable .
	touch $@

.venv/.test .venv/.lint: .venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@ .venv/.run
