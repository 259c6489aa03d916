# make                  the tests of the SPI controller, on Icarus
# make SIM=verilator    the same on Verilator

SIM ?= icarus
TOPLEVEL_LANG = verilog
VERILOG_SOURCES = $(abspath board.sv ../spi/spi_flash_controller.sv ../spi/spi_shifter.sv)
TESTS ?= test_controller,test_power_loss

ifeq ($(SIM),verilator)
  COMPILE_ARGS += --timing
endif

ifeq ($(filter 1.%,$(shell cocotb-config --version)),)
  COCOTB_TOPLEVEL = board
  COCOTB_TEST_MODULES = $(TESTS)
else
  TOPLEVEL = board
  MODULE = $(TESTS)
endif

include $(shell cocotb-config --makefiles)/Makefile.sim
