"""The simulation dies under a running test, in the way that HOW names."""

import os
import signal

import cocotb
from cocotb.triggers import Timer
from masters import READ, Spi, spi_flash


@cocotb.test()
async def die_inside_a_read(dut):
    spi_flash(dut, json=os.environ["REPORT"])
    spi = Spi(dut)
    await spi.frame(0x77)
    await spi.open()
    await spi.bits([READ, 0, 0, 0, 0])
    how = os.environ["HOW"]
    if how.startswith("SIG"):
        os.kill(os.getpid(), getattr(signal, how))
    else:
        (dut.stop if how == "finish" else dut.fail).value = 1
    await spi.bits(bytes(100))
    await Timer(1, "us")
