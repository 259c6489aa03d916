"""What a report says for each way in which a test can end. Each is read by the test after."""

import json
from pathlib import Path

import cocotb
import pytest
from cocotb.triggers import Timer
from masters import PP, RDID, VPI, Spi, spi_flash

from cocotbext.norvip import Error, SpiFlash, SpiFlashBus


def taken(name):
    """The verdict, the reasons and the broken rules of a report, which is then removed."""
    report = json.loads(Path(name).read_text())
    Path(name).unlink()
    return report["verdict"], " ".join(report["reasons"]), [v["rule"] for v in report["violations"]]


@cocotb.test(expect_fail=True)
async def the_last_statement_raises_s(dut):
    spi_flash(dut, json="last.json")
    await Spi(dut).frame(PP, 0, 0, 0, 0x12)


@cocotb.test()
async def and_it_counted(dut):
    assert taken("last.json") == ("failed", "", ["wel-not-set"])


@cocotb.test(expect_fail=True)
async def it_counts_through_the_design_and_beside_another_flash(dut):
    spi = Spi(dut)
    await Timer(1, "ns")
    SpiFlash(SpiFlashBus.from_prefix(dut, "flash", s=1, q=None), "M45PE20", vpi=VPI)
    SpiFlash(SpiFlashBus.from_prefix(dut, "flash", s=dut.late_cs_n), "M45PE20", vpi=VPI)
    await spi.frame(PP, 0, 0, 0, 0x12)


@cocotb.test(expect_fail=True)
async def it_counts_for_a_check_in_the_same_time_step(dut):
    flash = spi_flash(dut, on_violation="collect")
    await Spi(dut).frame(PP, 0, 0, 0, 0x12)
    flash.check()


@cocotb.test(expect_fail=True)
async def an_assertion_fails(dut):
    spi_flash(dut, json="asserted.json")
    assert await Spi(dut).frame(RDID, read=1) == b"\xef", "not a Winbond"


@cocotb.test()
async def and_is_named(dut):
    verdict, reasons, _ = taken("asserted.json")
    assert verdict == "incomplete"
    assert "AssertionError: not a Winbond" in reasons


@cocotb.test(expect_error=TimeoutError, timeout_time=10, timeout_unit="us")
async def time_runs_out(dut):
    spi_flash(dut, json="late.json")
    await Spi(dut).frame(RDID, read=3)
    await Timer(1, "ms")


@cocotb.test()
async def and_that_is_no_pass(dut):
    verdict, reasons, _ = taken("late.json")
    assert verdict == "incomplete"
    assert "SimTimeoutError" in reasons


@cocotb.test(expect_error=KeyError)
async def another_task_raises(dut):
    async def scoreboard():
        await Timer(5, "us")
        raise KeyError

    spi_flash(dut, json="task.json")
    cocotb.start_soon(scoreboard())
    await Spi(dut).frame(RDID, read=3)
    await Timer(1, "ms")


@cocotb.test()
async def nor_is_that(dut):
    assert taken("task.json")[0] == "incomplete"


@cocotb.test()
async def a_refused_flash_leaves_no_old_pass(dut):
    for part, settings in (
        ("M45PE21", {}),
        ("M29F040", {}),
        ("M45PE20", {"corner": "slow"}),
        ("M45PE20", {"on_violation": "ignore"}),
    ):
        flash = spi_flash(dut, json="new.json")
        await Spi(dut).frame(RDID, read=3)
        await Timer(1, "us")
        assert flash.finish() == "passed"
        Path("new.json").rename("old.json")
        with pytest.raises(Error):
            spi_flash(dut, part, **settings, json="old.json")
        assert taken("old.json")[0] == "incomplete"


@cocotb.test()
async def reports_have_the_signals_names_and_the_log_has_no_commands(dut):
    instance = "a\n::error::b ##[error]c"
    flash = spi_flash(dut, instance=instance, on_violation="collect", html="named.html")
    await Spi(dut).frame(PP, 0, 0, 0, 0x12)
    await Timer(1, "us")
    assert flash.finish() == "failed"
    assert "pins.flash_sck" in json.dumps(flash.report())
