"""Each hint once in a live simulator; those about recordings, in the waveform of such a run."""

import json
import re

import pytest

from support import ROOT, installed, run
from support.board import ICARUS
from support.simulators import icarus
from support.stimulus import MS, NS, US, Spi

LIVE = {}


def live(flash="quad", status=0, **settings):
    """Register a stimulus under the hint that its name spells."""

    def register(drive):
        LIVE[drive.__name__.replace("_", "-")] = (drive, flash, status, settings)
        return drive

    return register


def write(bus, *frame):
    bus.frame(0x06)
    bus.frame(*frame)


def complete(bus, *frame):
    write(bus, *frame)
    bus.wait(2000 * MS)
    bus.frame(0x05, receive=1)


def quad_read(bus, address, mode=0xFF, dummy=4):
    bus.send([0xEB])
    bus.send([*address.to_bytes(3, "big"), mode], lines=4)
    bus.idle(dummy + 32, lines=4)
    bus.deselect()


@live()
def dummy_clocks(bus):
    for address in (0, 16, 32):
        quad_read(bus, address, dummy=2)


@live()
def undefined_bytes(bus):
    bus.frame(0x9F, receive=4)


@live()
def spi_mode(bus):
    bus.set(bus.half, S=0)
    for bit in f"{0x9F:08b}" + "0" * 24:
        bus.set(10 * NS, C=1)
        bus.set(30 * NS, data=int(bit))
        bus.set(bus.half, C=0)
    bus.deselect()


@live()
def lost_clocks(bus):
    for bit in f"{0x9F:08b}"[3:] + "0" * 24:
        bus.clock(int(bit), 1)
    bus.deselect()


@live(part="W25Q128JV-IM")
def hold_floating(bus):
    bus.frame(0x9F, receive=3)


@live(status=1)
def mode_left_on(bus):
    quad_read(bus, 0, mode=0xA0)
    bus.frame(0x9F, receive=3)


@live()
def erase_unaligned(bus):
    complete(bus, 0x02, 0, 0x10, 0, 0x5A)
    complete(bus, 0x20, 0, 0x18, 0)


@live("spi")
def address_wraps(bus):
    complete(bus, 0xDB, 0x04, 0, 0)


@live()
def one_time_bits(bus):
    complete(bus, 0x31, 0x0A)


@live()
def blind_protect(bus):
    complete(bus, 0x31, 0x42)


@live()
def status_wear(bus):
    for _ in range(3):
        complete(bus, 0x01, 0x00)


@live()
def left_suspended(bus):
    write(bus, 0x20, 0, 0, 0)
    bus.wait(1 * MS)
    bus.frame(0x75)


@live("spi", status=1)
def address_length(bus):
    write(bus, 0xD8, 0, 0x01, 0, 0)


@live()
def gave_up(bus):
    write(bus, 0xC7)
    for _ in range(3):
        bus.frame(0x05, receive=1, gap=1 * MS)
    bus.wait(10 * MS)


@live()
def endless_poll(bus):
    for _ in range(100):
        bus.frame(0x05, receive=1)


@live(busy_scale=0.001)
def scaled_wait(bus):
    write(bus, 0x20, 0, 0, 0)
    bus.wait(1 * MS)
    bus.frame(0x03, 0, 0, 0, receive=1)


def hints(path):
    return [hint["rule"] for hint in json.loads(path.read_text())["hints"]]


@pytest.mark.parametrize("hint", LIVE)
def test_a_live_run_gets_the_hint(hint, tmp_path):
    drive, flash, status, settings = LIVE[hint]
    drive(bus := Spi())
    plusargs = [f"+norvip_{name}@{flash}={value}" for name, value in settings.items()]
    played = ICARUS.play(bus, tmp_path, flash, *plusargs, status=status)
    assert hints(tmp_path / "report.json") == [hint]
    assert f"hint[{hint}]" in played.result.output


def test_a_testbench_that_leaves_no_time_between_frames_gets_zero_width_pulse(tmp_path):
    sources = [installed("library") / "sv/norvip.sv", ROOT / "tests/sv/hasty.sv"]
    run([*icarus("hasty", "hasty", sources), "+norvip_json=report.json"], cwd=tmp_path, status=1)
    assert hints(tmp_path / "report.json") == ["zero-width-pulse"]


def recorded(folder, spikes=False):
    """The waveform of a run in which an M45PE20 is identified and read."""
    bus = Spi()
    for _ in range(4):
        bus.frame(0x9F, receive=3, gap=1 * US)
        bus.frame(0x03, 0, 0, 0, receive=2, gap=1 * US)
        if spikes:
            bus.set(10 * NS, S=0)
            bus.set(1 * US, S=1)
    ICARUS.play(bus, folder, "spi", "+norvip_annotate@spi=run.vcd")
    return folder / "run.vcd"


def checked(norvip, trace, part, *flags):
    report = trace.with_name("check.json")
    run([norvip, "check", trace, "--part", part, "--json", report, *flags], status=None)
    return hints(report)


def test_the_recording_of_a_run_names_its_part(norvip, tmp_path):
    trace = recorded(tmp_path)
    assert checked(norvip, trace, "M45PE20-75") == []
    assert checked(norvip, trace, "M25P16") == ["other-part"]


def test_the_recording_of_a_run_with_its_data_lines_exchanged(norvip, tmp_path):
    trace = recorded(tmp_path)
    exchanged = {" D $end": " Q $end", " Q $end": " D $end"}
    trace.write_text(re.sub(r" [DQ] \$end", lambda name: exchanged[name[0]], trace.read_text()))
    assert checked(norvip, trace, "M45PE20-75") == ["swapped-lines"]


def test_the_recording_of_a_run_with_spikes_on_chip_select(norvip, tmp_path):
    trace = recorded(tmp_path, spikes=True)
    assert checked(norvip, trace, "M45PE20-75", "--resolution", "10ns") == ["glitches"]
