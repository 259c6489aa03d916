"""Finding, following and driving the pins. Figures are from the M45PE20's Table 15."""

import itertools

import cocotb
import pytest
from cocotb.triggers import ReadOnly, ReadWrite, Timer
from masters import (
    FAST_READ,
    RDID,
    READ,
    TWO_STATE,
    VPI,
    WREN,
    Spi,
    level,
    now,
    rules,
    spi_flash,
)

from cocotbext.norvip import Error, SpiFlash, SpiFlashBus

IDENTITY = bytes([0x20, 0x40, 0x12])


@cocotb.test()
async def pins_may_start_unknown_or_low(dut):
    flash = spi_flash(dut)
    await Timer(50, "ns")
    assert await Spi(dut).frame(RDID, read=3) == IDENTITY
    assert (flash.violations, flash.vpi) == ([], VPI)


@cocotb.test()
async def q_is_valid_after_tclqv_and_floats_after_tshqz(dut):
    spi_flash(dut).write(0, b"\x40")
    spi = Spi(dut)
    await spi.open()
    await spi.bits([READ, 0, 0, 0])
    seen = []
    for wait_ps in (7_999, 2):
        await Timer(wait_ps, "ps")
        seen.append(level(spi.miso))
    spi.select(False)
    for wait_ps in (7_999, 2):
        await Timer(wait_ps, "ps")
        seen.append(level(spi.miso))
    assert (seen[0], seen[1], seen[3]) == (("1", "0", "1") if TWO_STATE else ("X", "0", "Z"))
    assert seen[2] != "Z"


@cocotb.test()
async def a_long_read_of_a_part_with_an_output_hold_time(dut):
    data = bytes(167 * n % 256 for n in range(40))
    spi_flash(dut, "W25Q128JV").write(0, data)
    assert await Spi(dut).frame(READ, 0, 0, 0, read=len(data)) == data


@cocotb.test()
async def a_pull_up_holds_q_high_while_the_flash_lets_go(dut):
    spi_flash(dut, pull_up=True)
    spi = Spi(dut)
    await spi.open()
    assert await spi.bits([RDID, 0]) == "11111111" + "00100000"
    await spi.close()
    await Timer(9, "ns")
    assert level(spi.miso) == "1"


@cocotb.test()
async def rtl_reads_right_at_exactly_tclqv_and_on_the_falling_edge(dut):
    spi_flash(dut).write(0, b"\xa6")
    spi = Spi(dut, half_ps=8_000)
    await spi.open()
    await spi.bits([FAST_READ, 0, 0, 0, 0, 0])
    await spi.close()
    assert (level(dut.on_rising), level(dut.on_falling)) == ("10100110", "10100110")


@cocotb.test()
async def rtl_reads_wrong_a_picosecond_earlier(dut):
    flash = spi_flash(dut)
    flash.write(0, b"\xa6")
    spi = Spi(dut, half_ps=7_999)
    with flash.expect("tCLQV"):
        await spi.open()
        await spi.bits([FAST_READ, 0, 0, 0, 0, 0])
        await spi.close()
    assert level(dut.on_rising) == ("01011001" if TWO_STATE else "XXXXXXXX")


@cocotb.test()
async def the_order_within_a_time_step_does_not_matter(dut):
    """S falls, C rises and D changes at once, in every order and over several deltas."""
    changes = [(dut.flash_cs_n, 0), (dut.flash_sck, 1), (dut.flash_mosi, 1)]
    results = []
    for order in itertools.permutations(changes):
        spi = Spi(dut)
        await Timer(200, "ns")
        flash = spi_flash(dut, on_violation="collect")
        await Timer(200, "ns")
        start = now()
        for signal, value in order:
            signal.value = value
            await ReadWrite()
        await Timer(25, "ns")
        dut.flash_sck.value = 0
        await spi.close()
        await Timer(1, "ns")
        results.append(sorted((v.rule, v.time_ps - start, v.measured_ps) for v in flash.violations))
        flash.finish()
    assert ("tSLCH", 0, 0) in results[0]
    assert ("tCHDX", 0, 0) in results[0]
    assert results == [results[0]] * 6


@cocotb.test()
async def datasheet_names_in_any_case_with_q_a_variable(dut):
    SpiFlash(SpiFlashBus.from_prefix(dut, "mem"), "m45pe20", vpi=VPI)
    assert await Spi(dut, dut.MEM_q).frame(RDID, read=3) == IDENTITY


@cocotb.test()
async def from_entity_passes_over_the_systems_clock_and_reset(dut):
    bus = SpiFlashBus.from_entity(dut)
    assert (bus.c._name, bus.reset) == ("sclk", None)
    SpiFlash(bus, "M45PE20", vpi=VPI)
    assert await Spi(dut, dut.sdo).frame(RDID, read=3) == IDENTITY


@cocotb.test()
async def pins_may_lie_deep_in_the_design(dut):
    # Verilator 5.006 has no handles for generate blocks.
    socket = dut.g_socket[1].socket if hasattr(dut, "g_socket") else dut.plain_socket
    for q in (socket.miso, socket.two_state):
        flash = SpiFlash(SpiFlashBus.from_entity(socket, q=q), "M45PE20", vpi=VPI)
        assert await Spi(dut, q).frame(RDID, read=3) == IDENTITY
        await Timer(20, "ns")
        flash.finish()


@cocotb.test()
async def a_bit_of_a_wide_vector_falls_to_the_coroutine(dut):
    flash = SpiFlash(SpiFlashBus.from_prefix(dut, "flash", q=(dut.gpio, 35)), "M45PE20")
    spi = Spi(dut, dut.gpio)
    await spi.open()
    await spi.bits([RDID, 0x00])
    await Timer(20, "ns")
    assert await spi.bits([0x00]) == "".join(f"{int(bit) << 35:040b}" for bit in "01000000")
    assert not flash.vpi


@cocotb.test()
async def two_flashes_share_a_bus_and_a_select_vector(dut):
    shared = {"sck": dut.flash_sck, "D": dut.flash_mosi, "miso": dut.flash_miso}
    try:
        second = dut.select_n[1]
    except IndexError:  # Verilator 5.006 has no handles for bits.
        second = (dut.select_n, 1)
    small = SpiFlash(SpiFlashBus(S=(dut.select_n, 0), **shared), "M45PE20", vpi=VPI)
    large = SpiFlash(SpiFlashBus(cs_n=second, **shared), "M45PE40", vpi=VPI)
    spi = Spi(dut)
    for chip, capacity in ((0, 0x12), (1, 0x13), (0, 0x12)):
        spi.select = lambda on, chip=chip: setattr(dut.select_n, "value", 3 ^ on << chip)
        assert await spi.frame(RDID, read=3) == bytes([0x20, 0x40, capacity])
    await Timer(1, "ns")
    assert (len(small.transactions), len(large.transactions)) == (2, 1)


@cocotb.test()
async def a_missing_pin_is_named(dut):
    with pytest.raises(Error, match=r"no signal for the pins S, C(.|\n)*split_cs_n"):
        SpiFlashBus.from_prefix(dut, "split")
    with pytest.raises(Error, match=r'from_prefix\(dut, "flash"\)'):
        SpiFlashBus.from_prefix(dut, "flahs")
    with pytest.raises(Error, match="needs the pin D"):
        SpiFlashBus(s=dut.flash_cs_n, c=dut.flash_sck)


@cocotb.test()
async def wrong_arguments_are_named(dut):
    with pytest.raises(Error, match=r"S takes 1 of the 2 bits of pins.select_n"):
        SpiFlash(SpiFlashBus.from_prefix(dut, "flash", s=dut.select_n), "M45PE20")
    with pytest.raises(Error, match="needs ParallelFlash"):
        spi_flash(dut, "M29F040")
    with pytest.raises(Error, match="M45PE20"):
        spi_flash(dut, "M45PE2O")
    with pytest.raises(Error, match="did you mean pull_up"):
        spi_flash(dut, pullup=True)
    with pytest.raises(Error, match="busy_scale"):
        spi_flash(dut, busy_scales=2)
    with pytest.raises(Error, match='"fail" or "collect"'):
        spi_flash(dut, on_violation="ignore")
    with pytest.raises(Error, match="nowhere"):
        spi_flash(dut, json="nowhere/flash.json")


@cocotb.test(expect_error=Error)
async def a_q_that_the_design_drives_is_an_error(dut):
    SpiFlash(SpiFlashBus.from_prefix(dut, "flash", q=dut.taken), "M45PE20", vpi=VPI)
    spi = Spi(dut)
    await spi.open()
    await spi.bits([RDID, 0xFF, 0xFF, 0xFF])


@cocotb.test()
async def the_testbench_may_initialise_q(dut):
    spi = Spi(dut)
    spi_flash(dut)
    await Timer(1, "ps")
    dut.flash_miso.value = 0
    assert await spi.frame(RDID, read=3) == IDENTITY


@cocotb.test()
async def a_flash_made_inside_a_frame_skips_it(dut):
    spi = Spi(dut)
    await spi.open()
    await spi.bits([0xFF])
    await ReadOnly()
    flash = spi_flash(dut)
    await Timer(1, "ns")
    await spi.bits([WREN])
    await spi.close()
    assert await spi.frame(RDID, read=3) == IDENTITY
    await Timer(1, "ns")
    assert (rules(flash), [t.instruction for t in flash.transactions]) == ([], ["RDID"])


@cocotb.test()
async def a_frame_may_open_in_the_time_step_that_made_the_flash(dut):
    spi = Spi(dut)
    await Timer(200, "ns")
    spi_flash(dut)
    spi.select(True)
    assert (await spi.bits([RDID, 0]))[8:] == f"{IDENTITY[0]:08b}"
