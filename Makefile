# Every target sets up what it needs under build/.

PYTHON ?= python3
# Cargo profile of the libraries and the command. The tests share one build with `cargo test`,
# which also has overflow checks.
ifeq ($(MAKECMDGOALS),test)
export NORVIP_PROFILE ?= dev
else
export NORVIP_PROFILE ?= release
endif

VENV := build/venv
INSTALL := build/install$(addprefix -,$(filter-out release,$(NORVIP_PROFILE)))

.PHONY: all demo setup lint test bench clean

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

setup:
	$(PYTHON) scripts/setup.py

lint: setup
	$(VENV)/bin/python scripts/lint.py

test: setup
	cargo test --locked
	$(VENV)/bin/python -m pytest tests --durations=10

bench: setup
	$(VENV)/bin/python bench/run.py $(ROWS)

clean:
	rm -rf build target
