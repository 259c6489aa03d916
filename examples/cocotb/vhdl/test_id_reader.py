"""The same flash beside a VHDL design."""

from __future__ import annotations

from typing import Any

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge, Timer

from cocotbext.norvip import SpiFlash, SpiFlashBus


async def read_identity(dut: Any, clock_ns: int) -> None:
    dut.rst_n.value = 0
    clock: Any = Clock(dut.clk, clock_ns, "ns")
    cocotb.start_soon(clock.start())
    await Timer(201, "ns")
    dut.rst_n.value = 1
    await RisingEdge(dut.done)
    await Timer(20, "ns")


@cocotb.test()
async def reads_the_identity(dut: Any) -> None:
    SpiFlash(SpiFlashBus.from_prefix(dut, "flash"), "M45PE20-75")
    await read_identity(dut, clock_ns=10)
    assert int(dut.identity.value) == 0x204012


@cocotb.test()
async def samples_too_early_at_71_mhz(dut: Any) -> None:
    flash = SpiFlash(SpiFlashBus.from_prefix(dut, "flash"), "M45PE20-75")
    with flash.expect("tCLQV"):
        await read_identity(dut, clock_ns=7)
    assert str(dut.identity.value).upper() == "X" * 24
