# Runs the example SPI controller twice: set up correctly, and carelessly.
# `make demo` at the root of the repository calls this with tools of its own.

VERILATOR ?= verilator
NORVIP_CFLAGS ?= $(shell norvip config --cflags)
NORVIP_LIBS ?= $(shell norvip config --libs)
OUT ?= $(CURDIR)/obj_dir

SOURCES := $(abspath $(wildcard ../spi/*.sv) main.cpp)
CARELESS_RULES := tSLCH tCHSH tSHSL tCLQV fR tRDP tRHSL

run = $(OUT)/rtl/$1/Vspi_demo $(OUT)/$1 $(OUT)/rtl/$1.vcd

.PHONY: demo

demo: $(OUT)/rtl/correct/Vspi_demo $(OUT)/rtl/careless/Vspi_demo
	@printf '\n== A correct controller\n\n'
	@$(call run,correct)
	@printf '\n== A careless controller\n\n'
	@$(call run,careless) > $(OUT)/careless.log; status=$$?; cat $(OUT)/careless.log; \
		test $$status = 1 || { echo "the careless run should exit with 1, not $$status"; exit 1; }
	@for rule in $(CARELESS_RULES); do \
		grep -qF "error[$$rule]" $(OUT)/careless.log || { echo "$$rule was not reported"; exit 1; }; \
	done
	@grep -qF 'hint[address-wraps]' $(OUT)/careless.log || { echo "the hint was not given"; exit 1; }
	@printf '\nBoth runs went as intended. To see the violations:\n'
	@printf '  gtkwave %s\n  or open %s\n' $(OUT)/careless.gtkw $(OUT)/careless.html

$(OUT)/rtl/%/Vspi_demo: $(SOURCES) $(filter %.a,$(NORVIP_LIBS))
	@echo "building the $* controller with Verilator"
	@mkdir -p $(@D) && rm -f $@
	@$(VERILATOR) --cc --exe --build -j 0 --trace --Mdir $(@D) --top-module spi_demo \
		-GCARELESS=$(if $(filter careless,$*),1,0) \
		-CFLAGS "$(NORVIP_CFLAGS)" -LDFLAGS "$(NORVIP_LIBS)" $(SOURCES) > $(@D)/build.log
