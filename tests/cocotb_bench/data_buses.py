"""Quad and parallel data lines, as separate signals and as inout nets."""

import cocotb
import pytest
from cocotb.triggers import Timer
from masters import RDID, TWO_STATE, VPI, Parallel, Quad, for_each, level, rules

from cocotbext.norvip import Error, ParallelFlash, ParallelFlashBus, SpiFlash, SpiFlashBus

QUAD = ["split", "own"] + ([] if TWO_STATE else ["assigned", "ported", "pulled", "scalar"])
if not VPI and cocotb.SIM_NAME.startswith("Icarus") and cocotb.__version__.startswith("1."):
    QUAD.remove("ported")  # A limit that the manual states.
PARALLEL = ["split"] + ([] if TWO_STATE else ["inout"])
DUAL_OUTPUT_READ, QUAD_IO_READ, DTR_QUAD_IO_READ = 0x3B, 0xEB, 0xED


def quad(dut, prefix, part="W25Q128JV", **settings):
    bus = SpiFlashBus.from_prefix(dut, prefix, s=dut.flash_cs_n, c=dut.flash_sck)
    seen = {"split": "split_io_in", "scalar": "scalars"}.get(prefix, f"{prefix}_io")
    flash = SpiFlash(bus, part, vpi=VPI, quad_enable=True, **settings)
    flash.write(0x123456, b"\x1e\xc5")
    return flash, Quad(dut, getattr(dut, seen))


def parallel(dut, shape, part="M29F040-70", **pins):
    if shape == "inout":
        pins["dq"] = dut.byte_dq
    flash = ParallelFlash(ParallelFlashBus.from_prefix(dut, "nor", **pins), part, vpi=VPI)
    return flash, Parallel(dut, pins.get("dq", dut.nor_dq_i))


@for_each(*QUAD)
async def single_dual_and_quad_reads(dut, prefix):
    flash, spi = quad(dut, prefix)
    for _ in range(2):
        await spi.open()
        await spi.send([RDID])
        assert await spi.receive(24, lines=1) == f"{0xEF4018:024b}"
        await spi.close()

        await spi.open()
        await spi.send([DUAL_OUTPUT_READ, 0x12, 0x34, 0x56])
        await spi.receive(8, lines=2)
        assert await spi.receive(8, lines=2) == f"{0x1EC5:016b}"
        await spi.close()

        await spi.open()
        await spi.send([QUAD_IO_READ])
        await spi.send([0x12, 0x34, 0x56, 0xFF], lines=4)
        await spi.receive(4, lines=4)
        assert await spi.receive(4, lines=4) == f"{0x1EC5:016b}"
        await spi.close()
    assert flash.violations == []


@for_each(*QUAD)
async def a_quad_read_on_both_clock_edges(dut, prefix):
    """EDh: the address and mode bits take four clocks, and seven dummy clocks follow."""
    flash, spi = quad(dut, prefix, "W25Q128JV-IM")
    await spi.open()
    await spi.send([DTR_QUAD_IO_READ])
    dut.enable.value = 0b1111
    for index, nibble in enumerate("123456FF"):
        await Timer(10, "ns")
        dut.drive.value = int(nibble, 16)
        await Timer(15, "ns")
        dut.flash_sck.value = 1 - index % 2
    await Timer(10, "ns")
    await spi.receive(7, lines=4)
    seen = ""
    for index in range(4):
        await Timer(25, "ns")
        seen += level(spi.miso)
        dut.flash_sck.value = 1 - index % 2
    await spi.close()
    assert (seen, flash.violations) == (f"{0x1EC5:016b}", [])


@for_each(*(prefix for prefix in QUAD if not (TWO_STATE and prefix == "own")))
async def too_many_dummy_clocks_are_contention(dut, prefix):
    flash, spi = quad(dut, prefix)
    await spi.open()
    await spi.send([QUAD_IO_READ])
    with flash.expect("bus-contention"):
        await spi.send([0x12, 0x34, 0x56, 0xFF, 0, 0, 0], lines=4)
        await spi.receive(2, lines=4)
        await spi.close()


@for_each(*PARALLEL)
async def a_byte_is_programmed_and_read(dut, shape):
    flash, bus = parallel(dut, shape)
    for address, byte in ((0x5555, 0xAA), (0x2AAA, 0x55), (0x5555, 0xA0), (0x41234, 0x5C)):
        await bus.write(address, byte)
    assert (await bus.read(0x41234))[0] == "1"  # DQ7 polling: the complement while busy
    await Timer(10, "us")
    assert await bus.read(0x41234) == "01011100"
    assert (flash.read(0x41234, 1), flash.violations) == (b"\x5c", [])


@for_each(*PARALLEL)
async def a_short_read_gets_wrong_data(dut, shape):
    flash, bus = parallel(dut, shape)
    flash.write(5, b"\x0f")
    with flash.expect("tAVQV"):
        assert await bus.read(5, ns=69) == ("11110000" if TWO_STATE else "XXXXXXXX")
        await Timer(1, "ns")


@for_each(*PARALLEL)
async def a_write_straight_after_a_read_is_contention(dut, shape):
    flash, bus = parallel(dut, shape)
    await bus.read(5)
    with flash.expect("bus-contention"):
        await bus.write(0, 0xF0, gap_ns=5)
    await Timer(100, "ns")
    assert rules(flash) == ["bus-contention"]


@cocotb.test()
async def e_may_be_tied_low(dut):
    flash, bus = parallel(dut, "split", "M28W431-120", e=0)
    await bus.write(0, 0x90)
    assert [await bus.read(0), await bus.read(1)] == [f"{0x20:08b}", f"{0xF7:08b}"]
    await Timer(100, "ns")
    assert level(dut.nor_dq_i) == ("1" if TWO_STATE else "Z") * 8
    assert flash.violations == []


@cocotb.test()
async def half_of_a_wide_bus_is_not_taken_without_a_word(dut):
    controls = {"a": dut.nor_addr, "e": dut.nor_ce_n, "g": dut.nor_oe_n, "w": dut.nor_we_n}
    with pytest.raises(Error, match=r"DQ takes 8 of the 16 bits of pins.word_dq"):
        ParallelFlash(ParallelFlashBus.from_prefix(dut, "word", **controls), "M29F040")


@cocotb.test()
async def a_pull_up_makes_floating_mode_bits_ones(dut):
    _, spi = quad(dut, "split", pull_up=True)
    await spi.open()
    await spi.send([QUAD_IO_READ])
    await spi.send([0x12, 0x34, 0x56], lines=4)
    assert await spi.receive(10, lines=4) == f"{0xFFFFFF1EC5:040b}"
    await spi.close()


@cocotb.test(expect_error=Error)
async def a_pull_up_on_an_inout_is_an_error(dut):
    parallel(dut, "inout", pull_up=True)


if TWO_STATE:

    @cocotb.test(expect_error=Error)
    async def an_inout_on_verilator_is_an_error(dut):
        _, bus = parallel(dut, "inout")
        for address in range(4):
            await bus.read(address)
