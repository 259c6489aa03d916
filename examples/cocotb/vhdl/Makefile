# A VHDL design on GHDL.

SIM ?= ghdl
TOPLEVEL_LANG = vhdl
VHDL_SOURCES = $(abspath id_reader.vhd)

ifeq ($(filter 1.%,$(shell cocotb-config --version)),)
  COCOTB_TOPLEVEL = id_reader
  COCOTB_TEST_MODULES = test_id_reader
else
  TOPLEVEL = id_reader
  MODULE = test_id_reader
endif

include $(shell cocotb-config --makefiles)/Makefile.sim
