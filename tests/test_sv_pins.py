"""What the modules' pins do, in every simulator."""

import pytest

from support.board import EVERY_SIMULATOR
from support.stimulus import MS, NS, US, Parallel, Spi

pytestmark = pytest.mark.parametrize("simulator", EVERY_SIMULATOR, ids=lambda each: each.name)


def test_open_w_and_reset_are_inactive(simulator, tmp_path):
    bus = Spi(W=0, RESET=0, HOLD=0)  # none of them reaches this instance
    bus.frame(0x9F, receive=3)
    bus.frame(0x06)
    bus.frame(0x02, 0, 0, 0, 0xA5)  # sector 0, which W would protect
    bus.wait(5 * MS)
    bus.frame(0x0B, 0, 0, 0, 0, receive=1)
    played = simulator.play(bus, tmp_path, "bare")
    assert played.received() == bytes([0x20, 0x40, 0x13, 0xA5])
    assert played.rules == []


def test_w_and_reset_reach_the_flash(simulator, tmp_path):
    bus = Spi(W=0)
    bus.frame(0x06)
    bus.frame(0x02, 0, 0, 0, 0xA5)
    bus.set(20 * US, RESET=0)
    bus.frame(0x06)
    played = simulator.play(bus, tmp_path, "spi", status=1)
    assert played.rules == ["write-protected", "in-reset"]


def test_hold_pauses_an_instruction(simulator, tmp_path):
    bus = Spi()
    bus.send([0x9F])
    bus.set(40 * NS, C=0)
    bus.set(40 * NS, HOLD=0)
    bus.idle(3)
    bus.set(40 * NS, C=0)
    bus.set(40 * NS, HOLD=1)
    bus.receive(3)
    bus.deselect()
    played = simulator.play(bus, tmp_path, "spi", "+norvip_part@spi=M25P16")
    assert played.received() == bytes([0x20, 0x20, 0x15])


def test_q_arrives_8_ns_after_the_falling_clock(simulator, tmp_path):
    bus = Spi()
    bus.call("write", 0, 0x80)
    bus.send([0x03, 0, 0, 0])
    bus.set(8 * NS, C=0)
    bus.sample()
    bus.wait(4)
    bus.sample()
    bus.wait(40 * NS)
    bus.deselect()
    early = "x" if not simulator.verilator else "0" if simulator.delays else "1"
    assert [q for q, _ in simulator.play(bus, tmp_path, "spi").printed("lines")] == [early, "1"]


@pytest.mark.parametrize(("flash", "opcode", "lines"), [("spi", 0x0B, 1), ("quad_split", 0x6B, 4)])
def test_a_long_read_of_a_part_with_an_output_hold_time(simulator, flash, opcode, lines, tmp_path):
    data = bytes(167 * n % 256 for n in range(200))
    (tmp_path / "image.bin").write_bytes(data)
    bus = Spi()
    bus.send([opcode, 0, 0, 0])
    bus.idle(8, lines)
    bus.receive(len(data), lines)
    bus.deselect()
    plusargs = (f"+norvip_part@{flash}=W25Q128JV", f"+norvip_image@{flash}=image.bin")
    assert simulator.play(bus, tmp_path, flash, *plusargs).received(lines) == data


def test_flip_flops_read_q_exactly_at_tclqv_and_at_the_falling_clock(simulator, tmp_path):
    bus = Spi()
    bus.half = 8 * NS
    bus.call("write", 0, 0x96)
    bus.frame(0x0B, 0, 0, 0, 0, receive=1)
    bus.call("shifted")
    assert simulator.play(bus, tmp_path, "spi").printed("shifted") == ["96", "96"]


def test_two_flashes_share_q_and_float_it(simulator, tmp_path):
    bus = Spi()
    bus.frame(0x9F, receive=3)
    bus.sample()
    *bits, idle = (q for q, _ in simulator.play(bus, tmp_path, "spi").printed("lines"))
    assert int("".join(bits), 2) == 0x204012
    assert idle == ("z" if not simulator.verilator else "0")


def quad_read(bus):
    bus.call("write", 0x123456, 0xC3)
    bus.call("write", 0x123457, 0x5A)
    bus.send([0xEB])  # DQ2 and DQ3 float, and so neither protect nor hold
    bus.send([0x12, 0x34, 0x56, 0xFF], lines=4)
    bus.idle(4, lines=4)


@pytest.mark.parametrize("flash", ["quad", "vector", "quad_split"])
def test_quad_read(simulator, flash, tmp_path):
    bus = Spi()
    quad_read(bus)
    bus.receive(2, lines=4)
    bus.deselect()
    played = simulator.play(bus, tmp_path, flash, f"+norvip_quad_enable@{flash}")
    assert played.received(lines=4) == bytes([0xC3, 0x5A])
    assert played.printed("enable") == (["1111"] * 4 if flash == "quad_split" else [])
    assert played.rules == []


@pytest.mark.parametrize("flash", ["quad", "vector", "quad_split"])
def test_floating_dq2_and_dq3_are_inactive_without_qe(simulator, flash, tmp_path):
    bus = Spi()
    bus.frame(0x9F, receive=3)
    played = simulator.play(bus, tmp_path, flash, f"+norvip_quad_enable@{flash}=0")
    assert played.received() == bytes([0xEF, 0x40, 0x18])


@pytest.mark.parametrize("flash", ["quad", "vector", "quad_split"])
def test_quad_contention(simulator, flash, tmp_path):
    bus = Spi()
    quad_read(bus)
    bus.send([0xFF], lines=4)
    bus.deselect()
    played = simulator.play(bus, tmp_path, flash, f"+norvip_quad_enable@{flash}", status=1)
    assert played.rules == ["bus-contention"]


@pytest.mark.parametrize("flash", ["parallel", "parallel_split"])
def test_parallel_signature_and_program(simulator, flash, tmp_path):
    bus = Parallel()
    bus.coded(0x90)
    bus.read(0)
    bus.read(1)
    bus.write(0, 0xF0)
    bus.coded(0xA0)
    bus.write(0x7FFFF, 0x3C)
    bus.wait(2 * MS)
    bus.read(0x7FFFF)
    played = simulator.play(bus, tmp_path, flash)
    assert played.received(lines=8) == bytes([0x20, 0xE2, 0x3C])
    assert played.rules == []


def test_open_rp_wp_and_vpp_let_the_boot_block_be_programmed(simulator, tmp_path):
    bus = Parallel(RP=0, WP=0, VPP=0)  # none of them reaches this instance
    bus.write(0x7C000, 0x40)
    bus.write(0x7C000, 0x3C)
    bus.wait(1 * MS)
    bus.read(0)
    bus.write(0, 0xFF)
    bus.read(0x7C000)
    played = simulator.play(bus, tmp_path, "parallel", "+norvip_part@parallel=M28W431-120")
    assert played.received(lines=8) == bytes([0x80, 0x3C])
    assert played.rules == []


@pytest.mark.parametrize(
    ("pins", "rules"),
    [
        ({"VPP": 0}, ["vpp-low"]),
        ({"WP": 0}, ["write-protected"]),
        ({"WP": 0, "RP_VHH": 1}, []),
        ({"RP": 0}, ["in-reset"] * 2),
    ],
    ids=str,
)
def test_optional_parallel_pins_reach_the_flash(simulator, pins, rules, tmp_path):
    bus = Parallel(**pins)
    bus.write(0x7C000, 0x40)
    bus.write(0x7C000, 0x3C)
    part = "+norvip_part@parallel_split=M28W431-120"
    assert simulator.play(bus, tmp_path, "parallel_split", part, status=None).rules == rules


def test_high_voltages_protect_a_block(simulator, tmp_path):
    bus = Parallel(A9_VID=1)
    bus.read(1)
    bus.set(10 * US, A=0x30000, G_VID=1, E=0)
    bus.set(100 * US, W=0)
    bus.set(10 * US, W=1)
    bus.set(10 * US, G_VID=0, E=1)
    bus.read(0x30002)
    bus.read(0x20002)
    played = simulator.play(bus, tmp_path, "parallel_split")
    assert played.received(lines=8) == bytes([0xE2, 0x01, 0x00])


@pytest.mark.parametrize("flash", ["parallel", "parallel_split"])
def test_driving_before_the_flash_has_let_go_is_contention(simulator, flash, tmp_path):
    bus = Parallel()
    bus.call("write", 0, 0x0F)
    bus.set(200 * NS, E=0, G=0)
    bus.set(5 * NS, E=1, G=1)
    bus.set(100 * NS, data=0xFF, driven=0xFF)
    seen = simulator.delays or flash == "parallel_split"
    played = simulator.play(bus, tmp_path, flash, status=int(seen))
    assert played.rules == ["bus-contention"] * seen


@pytest.mark.parametrize(("flash", "lines"), [("spi", 1), ("quad_split", 4)])
def test_pull_up_gives_ones_where_the_flash_does_not_answer(simulator, flash, lines, tmp_path):
    bus = Spi()
    bus.call("inject", text="absent")
    bus.send([0x05])
    bus.receive(1, lines)
    bus.deselect()
    assert simulator.play(bus, tmp_path, flash, "+norvip_pull_up").received(lines) == b"\xff"


def test_pull_up_leaves_a_shared_q_to_the_other_flash(simulator, tmp_path):
    bus = Spi()
    bus.frame(0x9F, receive=3)
    played = simulator.play(bus, tmp_path, "spi", "+norvip_pull_up")
    assert played.received() == bytes([0x20, 0x40, 0x12])


def test_the_parameter_pull_up_pulls_an_inout(simulator, tmp_path):
    bus = Parallel()
    bus.call("write", 0, 0x0F)
    bus.read(0)
    bus.sample()
    assert simulator.play(bus, tmp_path, "parallel").received(lines=8) == b"\x0f\xff"


@pytest.mark.parametrize("flash", ["vector", "quad_split"])
def test_a_double_rate_read_answers_both_edges(simulator, flash, tmp_path):
    data = bytes(167 * n % 256 for n in range(1, 25))
    (tmp_path / "image.bin").write_bytes(data)
    bus = Spi()
    bus.send([0xED])
    bus.set(20 * NS, C=0)
    for nibble in (0, 0, 0, 0, 0, 0, 0xF, 0xF):
        bus.set(20 * NS, data=nibble, driven=0xF)
        bus.set(20 * NS, C=1 - bus.pins["C"])
    bus.set(20 * NS, driven=0)
    for edge in range(2 * 7 + 2 * len(data)):
        if edge >= 2 * 7:
            bus.sample()
        bus.set(40 * NS, C=1 - bus.pins["C"])
    bus.deselect()
    settings = ("part", "W25Q128JV-IM"), ("quad_enable", 1), ("image", "image.bin")
    plusargs = [f"+norvip_{name}@{flash}={value}" for name, value in settings]
    played = simulator.play(bus, tmp_path, flash, *plusargs)
    assert (played.received(lines=4), played.rules) == (data, [])


def test_the_last_byte_of_64_mib(simulator, tmp_path):
    bus = Spi()
    bus.call("write", 0x3FF_FFFF, 0x5A)
    bus.frame(0x13, 0x03, 0xFF, 0xFF, 0xFF, receive=1)
    played = simulator.play(bus, tmp_path, "spi", "+norvip_part@spi=MT25QL512")
    assert played.received() == b"\x5a"
