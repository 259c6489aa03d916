"""How a flash fails its test, ends with it, and serves it in between."""

import json
import resource
from pathlib import Path

import cocotb
import pytest
from cocotb.triggers import ReadOnly, Timer
from masters import PE, PP, RDID, RDSR, READ, VPI, WREN, Spi, level, now, rules, spi_flash

from cocotbext.norvip import Error, SpiFlash, SpiFlashBus, ViolationError

earlier = {}


def report(name):
    return json.loads(Path(name).read_text())


@cocotb.test(expect_fail=True)
async def an_error_fails_the_test(dut):
    spi = Spi(dut)
    outputs = {"json": "failed.json", "junit": "failed.xml", "html": "failed.html"}
    spi_flash(dut, annotate="failed.vcd", transactions="failed.jsonl", **outputs)
    await spi.frame(RDID, read=3)
    await spi.open(gap_ns=40)
    earlier["time"] = now()
    await spi.bits([READ])
    await Timer(1, "ms")


@cocotb.test()
async def it_did_so_at_once_and_left_whole_files(dut):
    """The message names the instruction, so it comes with the opcode's eighth clock."""
    assert now() - earlier["time"] < 8 * 50_000 + 10
    (violation,) = report("failed.json")["violations"]
    assert [violation[key] for key in ("rule", "measured_ps", "limit_ps", "time_ps")] == [
        *("tSHSL", 40_000, 100_000),
        earlier["time"],
    ]
    assert "tSHSL" in Path("failed.vcd").read_text()
    assert "<failure" in Path("failed.xml").read_text()
    assert Path("failed.html").read_text().rstrip().endswith("</html>")
    assert json.loads(Path("failed.jsonl").read_text().splitlines()[0])["data_out"] == "204012"


@cocotb.test(expect_fail=True)
async def an_error_in_the_last_time_step_fails_it_too(dut):
    spi_flash(dut)
    await Spi(dut).frame(PE, 0, 0, 0)
    await ReadOnly()


@cocotb.test(expect_fail=True)
async def a_narrow_margin_fails_at_the_end(dut):
    spi_flash(dut, min_slack="1us")
    await Spi(dut).frame(RDID, read=3)


@cocotb.test(expect_error=ZeroDivisionError)
async def a_test_may_fail_by_itself_inside_a_read(dut):
    spi = Spi(dut)
    earlier["flash"] = spi_flash(dut, json="crashed.json")
    earlier["flash"].write(0, bytes(4))
    await spi.open()
    await spi.bits([READ, 0, 0, 0, 0])
    await Timer(20, "ns")
    raise ZeroDivisionError


@cocotb.test()
async def its_flash_has_reported_and_detached(dut):
    assert report("crashed.json")["verdict"] == "incomplete"
    assert "ZeroDivisionError" in report("crashed.json")["reasons"][0]
    spi = Spi(dut)
    await spi.open(gap_ns=1)
    assert set(await spi.bits([RDID, 0])) in ({"Z"}, {"1"})
    await spi.close()
    assert earlier["flash"].violations == []
    assert earlier["flash"].read(3, 2) == b"\x00\xff"


@cocotb.test()
async def a_test_may_end_with_no_await(dut):
    spi_flash(dut, json="brief.json").write(7, b"kept")


@cocotb.test()
async def memory_is_kept_on_request(dut):
    assert report("brief.json")["runs"][0]["source"] == "a_test_may_end_with_no_await"
    spi_flash(dut, keep_memory=True)
    assert await Spi(dut).frame(READ, 0, 0, 7, read=4) == b"kept"


@cocotb.test()
async def and_not_otherwise(dut):
    assert spi_flash(dut).read(7, 4) == b"\xff" * 4


@cocotb.test()
async def keeping_a_large_array_costs_only_what_was_touched(dut):
    spi_flash(dut, "N25Q256A11").write(0x1FF_FFFC, b"last")
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    assert spi_flash(dut, "N25Q256A11", keep_memory=True).read(0x1FF_FFFB, 5) == b"\xfflast"
    assert resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before < 8 * 1024


@cocotb.test()
async def collect_leaves_it_to_check(dut):
    flash = spi_flash(dut, on_violation="collect")
    spi = Spi(dut)
    await spi.frame(RDID)
    flash.check()
    await spi.frame(RDID, gap_ns=99)
    await spi.frame(PE, 0, 0, 0)
    await Timer(1, "ns")
    assert [(v.rule, v.severity, v.measured_ps, v.limit_ps) for v in flash.violations] == [
        ("tSHSL", "error", 99_000, 100_000),
        ("wel-not-set", "error", None, None),
    ]
    with pytest.raises(ViolationError, match=r"error\[tSHSL\](.|\n)*help:(.|\n)*wel-not-set"):
        flash.check()


@cocotb.test()
async def a_hint_does_not_fail(dut):
    flash = spi_flash(dut, "W25Q128JV", deny_warnings=True)
    await Spi(dut).frame(RDID, read=8)
    await Timer(1, "us")
    assert [hint.rule for hint in flash.hints] == ["undefined-bytes"]


@cocotb.test()
async def a_warning_does_not_fail(dut):
    flash = spi_flash(dut)
    await Spi(dut).frame(0x5A)
    await Timer(1, "us")
    assert [(v.rule, v.severity) for v in flash.violations] == [("unknown-opcode", "warning")]


@cocotb.test(expect_fail=True)
async def unless_warnings_are_denied(dut):
    spi_flash(dut, deny_warnings=True, quiet=True)
    await Spi(dut).frame(0x5A)
    await Timer(1, "us")


@cocotb.test()
async def expect_waives_what_happens_and_fails_on_what_does_not(dut):
    flash = spi_flash(dut)
    spi = Spi(dut)
    with flash.expect("wel-not-set"):
        await spi.frame(PE, 0, 0, 0)
        await ReadOnly()
    with flash.expect("tSHSL"):
        await spi.frame(RDID, gap_ns=40)
    with pytest.raises(ViolationError, match="expected tSHSL"), flash.expect("tSHSL"):
        await spi.frame(RDID)
    with pytest.raises(Error, match="tSHSL"), flash.expect("tSHLS"):
        pass
    assert [v.severity for v in flash.violations] == ["waived", "waived"]


@cocotb.test(expect_fail=True)
async def expect_ends_with_its_block(dut):
    flash = spi_flash(dut)
    spi = Spi(dut)
    await spi.frame(RDID)
    with flash.expect("tSHSL"):
        await spi.frame(RDID, gap_ns=40)
    await spi.frame(RDID, gap_ns=40)


@cocotb.test()
async def transactions_can_be_awaited(dut):
    flash = spi_flash(dut, max_transactions=2)
    spi = Spi(dut)

    async def program():
        await spi.frame(RDID, read=3)
        await spi.frame(WREN)
        await spi.frame(PP, 0, 1, 2, 0xAB, 0xCD)

    with pytest.raises(Error, match="did you mean WREN"):
        await flash.next_transaction("WRENN")
    cocotb.start_soon(program())
    assert (await flash.next_transaction()).data_out == bytes([0x20, 0x40, 0x12])
    done = await flash.next_transaction("PP")
    assert (done.opcode, done.address, done.data_in) == (PP, 0x102, b"\xab\xcd")
    assert 0 <= now() - done.end_ps < 10
    assert [t.instruction for t in flash.transactions] == ["WREN", "PP"]


@cocotb.test()
async def a_cycle_ends_with_no_pin_moving(dut):
    flash = spi_flash(dut)
    flash.write(0x100, bytes(256))
    spi = Spi(dut)
    await spi.frame(WREN)
    await spi.frame(PE, 0, 1, 0)
    assert (await spi.frame(RDSR, read=1))[0] & 1
    await Timer(10, "ms")
    assert flash.read(0x100, 256) == b"\xff" * 256
    assert [each["erases"] for each in flash.wear] == [1]


@cocotb.test()
async def a_cold_start_counts_from_when_the_flash_is_made(dut):
    spi = Spi(dut)
    await Timer(1, "ms")
    flash = spi_flash(dut, start="cold")
    with flash.expect("tVSL"):
        await spi.frame(RDID, gap_ns=29_000)


@cocotb.test()
async def power_may_fail_inside_a_read(dut):
    flash = spi_flash(dut)
    flash.write(0, bytes(4))
    spi = Spi(dut)
    await spi.open()
    await spi.bits([READ, 0, 0, 0])
    await Timer(20, "ns")
    await ReadOnly()
    assert level(spi.miso) == "0"
    flash.set_power(False)
    await Timer(20, "ns")
    assert level(spi.miso) in "Z1"


@cocotb.test()
async def images_and_faults_reach_the_pins(dut):
    Path("boot.mem").write_text("@10 de ad be ef\n")
    flash = spi_flash(dut, image="boot.mem")
    spi = Spi(dut)
    assert await spi.frame(READ, 0, 0, 0x10, read=4) == bytes.fromhex("deadbeef")
    flash.inject("stuck:0x10:0=1")
    assert await spi.frame(READ, 0, 0, 0x10, read=1) == b"\xdf"


@cocotb.test()
async def a_pin_with_no_signal_can_be_tied_and_set(dut):
    flash = SpiFlash(SpiFlashBus.from_prefix(dut, "flash", w=0), "M45PE20", vpi=VPI)
    spi = Spi(dut)
    await spi.frame(WREN)
    await spi.frame(PP, 0, 0, 0, 0x00)
    await Timer(1, "us")
    flash.set_pin("W", 1)
    await spi.frame(PP, 0, 0, 1, 0x00)
    await Timer(5, "ms")
    assert (rules(flash), flash.read(0, 2)) == (["write-protected"], b"\xff\x00")
