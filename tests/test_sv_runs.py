"""Settings, tasks, reports and exit status of the modules, in every simulator."""

import re

import pytest

from support.board import EVERY_SIMULATOR, GHDL
from support.stimulus import MS, NS, US, Spi

pytestmark = pytest.mark.parametrize("simulator", EVERY_SIMULATOR, ids=lambda each: each.name)


def hasty(frames=2):
    """Status reads with S high for only 40 ns between them."""
    bus = Spi()
    for _ in range(frames):
        bus.frame(0x05, receive=1, gap=40 * NS)
    return bus


def test_every_output_is_written_when_the_run_fails(simulator, tmp_path):
    files = {"junit": "r.xml", "html": "r.html", "annotate": "r.vcd", "transactions": "r.jsonl"}
    plusargs = [f"+norvip_{name}@spi={file}" for name, file in {**files, "dump": "r.bin"}.items()]
    played = simulator.play(hasty(), tmp_path, "spi", *plusargs, status=1)
    assert played.rules == ["tSHSL"]
    assert all("tSHSL" in (tmp_path / name).read_text() for name in ("r.xml", "r.html", "r.vcd"))
    assert (tmp_path / "r.jsonl").read_text().count("RDSR") == 2
    assert (tmp_path / "r.bin").read_bytes() == b"\xff" * 256 * 1024


def test_a_violation_prints_before_what_follows_it(simulator, tmp_path):
    bus = Spi()
    bus.frame(0xDB, 0, 0, 0)
    bus.call("violation_count", text="wel-not-set")
    printed = simulator.play(bus, tmp_path, "spi", status=1).result.stdout
    assert printed.index("error[wel-not-set]") < printed.index("> count 1")


def test_violations_are_counted(simulator, tmp_path):
    bus = hasty(frames=3)
    bus.wait(1 * US)
    bus.frame(0x77)
    for which in ("all", "error", "warning", "tSHSL", "tCH"):
        bus.call("violation_count", text=which)
    played = simulator.play(bus, tmp_path, "spi", status=1)
    assert played.printed("count") == ["3", "2", "1", "2", "0"]


def test_hints_are_printed_and_counted_apart_from_violations(simulator, tmp_path):
    bus = Spi()
    bus.frame(0x05, receive=1)  # DQ3 floats, and is HOLD without QE
    for which in ("all", "hold-floating", "dummy-clocks"):
        bus.call("hint_count", text=which)
    bus.call("violation_count", text="all")
    played = simulator.play(bus, tmp_path, "quad_split", "+norvip_quad_enable@quad_split=0")
    assert (played.printed("hints"), played.printed("count")) == (["1", "1", "0"], ["0"])
    assert played.result.stdout.index("hint[hold-floating]") < played.result.stdout.index("> hints")


def test_the_testbench_names_its_signals_for_the_diagrams(simulator, tmp_path):
    bus = hasty()
    bus.call("name_signals", text="S=cs_n,DQ1=b,dq0=a,DQ_OUT=io_i")
    played = simulator.play(bus, tmp_path, "quad_split", status=None)
    assert played.report()["runs"][0]["signals"] == {"S": "cs_n", "DQ": "a, b", "DQ_OUT": "io_i"}


def test_a_hold_that_is_left_open_earns_no_hint(simulator, tmp_path):
    bus = Spi()
    bus.frame(0x05, receive=1)
    played = simulator.play(bus, tmp_path, "bare", "+norvip_part@bare=M25P16")
    assert played.report()["hints"] == []


def test_read_multiple_finds_a_short_read(simulator, tmp_path):
    bus = Spi()
    bus.frame(0x03, 0, 0, 0, receive=3)
    played = simulator.play(bus, tmp_path, "spi", "+norvip_read_multiple@spi=4", status=1)
    assert played.rules == ["read-length"]


def test_stop_ends_the_run_at_the_first_error(simulator, tmp_path):
    bus = Spi()
    bus.frame(0x77)
    bus.frame(0xDB, 0, 0, 0, gap=1 * MS)
    bus.frame(0xD8, 0, 0, 0)
    bus.call("read")
    played = simulator.play(bus, tmp_path, "spi", "+norvip_stop", "+norvip_quiet", status=1)
    assert played.rules == ["unknown-opcode", "wel-not-set"]
    assert played.printed("read") == []


def test_a_waiver_passes_the_run(simulator, tmp_path):
    (tmp_path / "w.toml").write_text('format = 1\n[[waiver]]\nrule = "tSHSL"\nreason = "a test"\n')
    played = simulator.play(hasty(), tmp_path, "spi", "+norvip_waivers@spi=w.toml")
    assert [each["severity"] for each in played.report()["violations"]] == ["waived"]


def test_parameters_apply_until_a_plusarg_overrides_them(simulator, tmp_path):
    bus = Spi()
    bus.call("read", 0x10)
    bus.frame(0x77)  # a warning
    played = simulator.play(bus, tmp_path, "bare")
    assert "unknown-opcode" not in played.result.stdout
    assert (played.report()["part"], played.printed("read")) == ("M45PE40-25", ["fe"])

    plusargs = ["+norvip_quiet=0", "+norvip_faults=none", "+norvip_part@bare=M45PE20-50"]
    played = simulator.play(bus, tmp_path, "bare", *plusargs)
    assert "unknown-opcode" in played.result.stdout
    assert (played.report()["part"], played.printed("read")) == ("M45PE20-50", ["ff"])


def test_wide_and_signed_parameters_keep_every_bit(simulator, tmp_path):
    (tmp_path / "high.hex").write_text(":0200000480007A\n:010000005AA5\n:00000001FF\n")
    bus = Spi()
    bus.call("read", 0)
    bus.call("inject", text="flip:0.5")
    bus.frame(0x0B, 0, 1, 0, 0, receive=8)
    played = simulator.play(bus, tmp_path, "bare", "+norvip_image@bare=high.hex")
    assert played.printed("read") == ["5a"]
    seed = 1 if simulator is GHDL else 0xFEDC_BA98_7654_3211
    for near, same in [(seed, True), (seed + 1, False)]:
        again = simulator.play(bus, tmp_path, "bare", f"+norvip_seed={near}")
        assert (again.received() == played.received()) == same


def test_verilator_says_once_that_an_inout_hides_contention(simulator, tmp_path):
    printed = simulator.play(Spi(), tmp_path, "quad").result.stdout
    said = [line for line in printed.splitlines() if "_split module" in line]
    assert len(said) == bool(simulator.verilator)


def test_a_real_parameter_scales_the_busy_time(simulator, tmp_path):
    bus = Spi()
    bus.frame(0x06)
    bus.frame(0xDB, 0, 0, 0)  # 10 ms, halved
    for wait in (4_990 * US, 20 * US):
        bus.wait(wait)
        bus.frame(0x05, receive=1)
    assert [status & 1 for status in simulator.play(bus, tmp_path, "bare").received()] == [1, 0]


def test_instances_keep_separate_reports(simulator, tmp_path):
    simulator.play(hasty(), tmp_path, "spi", "+norvip_junit=all.xml", status=1)
    reports = [path.read_text() for path in tmp_path.glob("all*.xml")]
    assert len(reports) == 7
    (failed,) = (report for report in reports if "<failure" in report)
    assert "board.spi" in failed


def test_backdoor_and_images(simulator, tmp_path):
    (tmp_path / "first.mem").write_text("11 22\n")
    (tmp_path / "second.bin").write_bytes(b"\x33\x00")
    bus = Spi()
    bus.call("load", 2, text="second.bin")
    bus.call("write", 4, 0x44)
    bus.frame(0x03, 0, 0, 0, receive=6)
    bus.call("read", 1)
    bus.call("dump", text="after.bin")
    played = simulator.play(bus, tmp_path, "spi", "+norvip_image@spi=first.mem")
    expected = bytes.fromhex("1122330044ff")
    assert played.received() == expected == (tmp_path / "after.bin").read_bytes()[:6]
    assert played.printed("read") == ["22"]


def test_cutting_the_power_floats_q_and_aborts_a_cycle(simulator, tmp_path):
    bus = Spi()
    bus.frame(0x06)
    bus.frame(0xDB, 0, 0, 0)
    bus.send([0x05])
    bus.idle(8)
    bus.sample()  # WIP
    bus.call("set_power", 0)
    if simulator is GHDL:
        bus.set(10 * NS, data=1)
    bus.sample()
    bus.deselect()
    bus.call("set_power", 1)
    bus.frame(0x05, receive=1)
    played = simulator.play(bus, tmp_path, "spi", status=1)
    assert [q in "z0" for q, _ in played.printed("lines")[:2]] == [False, True]
    assert played.rules == ["cycle-aborted", "tVSL"]


def test_an_injected_fault_shows_on_the_bus(simulator, tmp_path):
    bus = Spi()
    bus.call("inject", text="stuck:0x100:3=0")
    bus.frame(0x03, 0, 1, 0, receive=1)
    assert simulator.play(bus, tmp_path, "spi").received() == b"\xf7"


def test_time_is_exact_after_hours(simulator, tmp_path):
    bus = Spi()
    bus.wait(3600_000 * MS)
    bus.frame(0x04, gap=99_999)
    second_frame = bus.now
    bus.frame(0x04)
    (violation,) = simulator.play(bus, tmp_path, "spi", status=1).report()["violations"]
    assert (violation["time_ps"], violation["measured_ps"]) == (second_frame, 99_999)


@pytest.mark.parametrize(
    ("plusarg", "message"),
    [
        ("+norvip_jsn=r.json", r"\+norvip_jsn: .*json"),
        ("+norvip_image", r"\+norvip_image needs a value"),
        ("+norvip_image@spi=lost.hex", r"board\.spi: .*lost\.hex"),
        ("+norvip_part@spi=M45PE21", r"M45PE21.*M45PE20"),
        ("+norvip_part@spi=M29F040", r"use norvip_parallel_flash"),
        ("+norvip_sample_delay@spi=4", r"\+norvip_sample_delay@spi: .*unit"),
        ("+norvip_html@spi=script.txt/r.html", r"script\.txt/r\.html"),
        ("+norvip_seed@boot=1", r"@boot names no flash; .*board\.spi"),
        ("+norvip_stop=soon", r"neither 0 nor 1"),
    ],
)
def test_a_bad_plusarg_ends_the_run_at_once(simulator, plusarg, message, tmp_path):
    played = simulator.play(hasty(), tmp_path, "spi", plusarg, status=2)
    assert re.search(f"^norvip: error: .*{message}", played.result.stdout, re.MULTILINE)
    assert played.printed("lines") == []


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (("read", 0x40000), r"read\(\): .*40000"),
        (("load", 0, 0, "lost.hex"), r"load\(\): .*lost\.hex"),
        (("inject", 0, 0, "melted"), r"inject\(\): .*melted"),
        (("violation_count", 0, 0, "tSHLS"), r"violation_count\(\): .*tSHSL"),
        (("hint_count", 0, 0, "tSHSL"), r'hint_count\(\): "tSHSL" is not a hint'),
        (("name_signals", 0, 0, "cs_n"), r"name_signals\(\): expected PIN=NAME"),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_a_bad_call_ends_the_run_with_its_report(simulator, call, message, tmp_path):
    bus = hasty()
    bus.call(*call)
    bus.frame(0xDB, 0, 0, 0)
    played = simulator.play(bus, tmp_path, "spi", status=2)
    assert re.search(f"^norvip: error: .*{message}", played.result.stdout, re.MULTILINE)
    assert (played.rules, played.report()["verdict"]) == (["tSHSL"], "incomplete")
