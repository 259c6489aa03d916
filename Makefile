# Every target sets up what it needs under build/.

PYTHON ?= python3
# Cargo profile of the libraries and the command. The tests share one build with `cargo test`,
# which also has overflow checks.
ifneq ($(filter test%,$(MAKECMDGOALS)),)
export NORVIP_PROFILE ?= dev
else
export NORVIP_PROFILE ?= release
endif

VENV := build/venv
INSTALL := build/install$(addprefix -,$(filter-out release,$(NORVIP_PROFILE)))
DIST ?= dist

.PHONY: all demo wheel setup lint test test-rust test-python bench clean

all:
	$(PYTHON) scripts/stage.py $(INSTALL)

demo:
	$(PYTHON) scripts/setup.py verilator
	$(PYTHON) scripts/stage.py $(INSTALL) library
	@$(MAKE) --no-print-directory -C examples/cpp \
		VERILATOR=$(CURDIR)/build/verilator/bin/verilator \
		NORVIP_CFLAGS=-I$(CURDIR)/$(INSTALL)/include \
		NORVIP_LIBS=$(CURDIR)/$(INSTALL)/lib/libnorvip.a \
		OUT=$(CURDIR)/build/demo

wheel:
	$(PYTHON) scripts/setup.py python
	$(VENV)/bin/maturin build --locked --profile $(NORVIP_PROFILE) --compatibility pypi \
		--auditwheel check --out $(DIST) $(MATURIN_FLAGS)

setup:
	$(PYTHON) scripts/setup.py

lint: setup
	$(VENV)/bin/python scripts/lint.py

test: test-rust test-python

test-rust: setup
	cargo test --locked

test-python: setup
	$(VENV)/bin/python -m pytest tests --numprocesses=auto --maxprocesses=4 \
		--dist=loadfile --no-loadscope-reorder --durations=20

bench: setup
	$(VENV)/bin/python bench/run.py $(ROWS)

clean:
	rm -rf build dist target
