# Every target sets up what it needs under build/.

PYTHON ?= python3
# Cargo profile of the libraries and the command: release, or dev for a quicker build.
export NORVIP_PROFILE ?= release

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
