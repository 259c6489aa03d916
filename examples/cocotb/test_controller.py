"""Tests of the example SPI controller against an M45PE20."""

from __future__ import annotations

from typing import Any

import cocotb
from host import SLEEP, WAKE, Host

from cocotbext.norvip import SpiFlash, SpiFlashBus


@cocotb.test()
async def erases_programs_and_reads(dut: Any) -> None:
    flash = SpiFlash(
        SpiFlashBus.from_prefix(dut, "flash"),
        "M45PE20-75",
        busy_scale=0.001,  # a 10 ms erase takes 10 µs
        annotate="flash.vcd",
        json="flash.json",
    )
    flash.write(0x1200, b"old contents")
    host = Host(dut)
    await host.boot()

    assert await host.identify() == bytes([0x20, 0x40, 0x12])
    assert await host.read(0x1200, 12) == b"old contents"
    await host.erase_page(0x1200)
    await host.program(0x1200, b"new")
    await host.command(SLEEP)
    await host.command(WAKE)

    assert flash.read(0x1200, 4) == b"new\xff"
    assert [t.address for t in flash.transactions if t.instruction == "PP"] == [0x1200]
    assert min(margin.slack_ps for margin in flash.margins) >= 0


@cocotb.test()
async def finds_the_last_tests_data(dut: Any) -> None:
    SpiFlash(SpiFlashBus.from_prefix(dut, "flash"), "M45PE20-75", keep_memory=True)
    host = Host(dut)
    await host.boot()
    assert await host.read(0x1200, 3) == b"new"


@cocotb.test()
async def forgets_to_wake_the_flash(dut: Any) -> None:
    flash = SpiFlash(SpiFlashBus.from_prefix(dut, "flash"), "M45PE20-75")
    host = Host(dut)
    await host.boot()
    await host.command(SLEEP)
    with flash.expect("asleep"):
        await host.identify()


@cocotb.test()
async def is_too_fast_for_a_25_mhz_part(dut: Any) -> None:
    flash = SpiFlash(SpiFlashBus.from_prefix(dut, "flash"), "M45PE20-25", on_violation="collect")
    host = Host(dut)
    await host.boot()
    await host.identify()

    (clock,) = (v for v in flash.violations if v.rule == "fC")
    assert (clock.measured_ps, clock.limit_ps) == (20_000, 40_000)


@cocotb.test(expect_fail=True)
async def fails_on_a_board_with_long_tracks(dut: Any) -> None:
    """The data comes back too late. The flash fails the test at the first such bit."""
    SpiFlash(SpiFlashBus.from_prefix(dut, "flash"), "M45PE20-75", board_delay="4ns")
    host = Host(dut)
    await host.boot()
    await host.identify()
