"""The example controller's self-test, with its clock driven from Python."""

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge, Timer
from masters import spi_flash


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def self_test(dut):
    flash = spi_flash(dut, on_violation="collect", busy_scale=0.001, json="demo.json")
    dut.rst_n.value = 0
    cocotb.start_soon(Clock(dut.clk, 3_500, "ps").start())
    await Timer(8_750, "ps")
    dut.rst_n.value = 1
    await RisingEdge(dut.done)
    await Timer(1, "ns")
    assert (str(dut.passed.value) == "1") == (flash.violations == [])
