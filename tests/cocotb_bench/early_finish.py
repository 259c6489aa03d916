"""The design ends the simulation under a running test."""

import cocotb
from cocotb.triggers import Timer
from masters import PE, READ, Spi, spi_flash


@cocotb.test()
async def finish_inside_a_read(dut):
    spi_flash(dut, on_violation="collect", json="early.json")
    spi = Spi(dut)
    await spi.frame(PE, 0, 0, 0)
    await spi.open()
    await spi.bits([READ, 0, 0, 0, 0])
    dut.stop.value = 1
    await Timer(1, "us")
