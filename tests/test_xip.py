"""The quad execute-in-place example, on both Verilators and on Icarus."""

import json
import random
import re
import shutil
from itertools import groupby
from types import SimpleNamespace

import pytest

import support
from support import ROOT, run

EXAMPLE = ROOT / "examples/xip"
SOURCES = [ROOT / "rtl-bridge/sv/norvip.sv", EXAMPLE / "xip_controller.sv", EXAMPLE / "xip_tb.sv"]

# Two boots, each with three runs of every length from 1 to 7 words.
JUMPS = 42
WORDS = 168
FIRMWARE = random.Random(1).randbytes(4096)

# One run of words crosses the 16 MiB line.
HIGH = (16 << 20) - 590 * 4
# The part, the firmware's address, the plusargs, the read's opcode, and its clocks before the data.
MODES = {
    "qpi-dtr": ("W25Q128JV-IM", 0, ["+qpi", "+dtr", "+dummy=7"], 0xED, 2 + 4 + 7),
    "high": ("W25Q256JV", HIGH, [], 0xEC, 8 + 10 + 4),
    "qpi-dtr-high": ("S25FL256L", HIGH, ["+qpi", "+dtr", "+dummy=8"], 0xEE, 2 + 5 + 8),
}


def annotations(path):
    """The changes of each signal of an annotated VCD, as (time in ps, value)."""
    header, _, body = path.read_text().partition("$enddefinitions")
    assert re.search(r"\$timescale\s+1\s*ps", header)
    names = dict(re.findall(r"\$var \w+ \d+ (\S+) (\w+)", header))
    changes, time = {name: [] for name in names.values()}, 0
    for line in body.splitlines():
        if line.startswith("#"):
            time = int(line[1:])
        elif line.startswith(("s", "b")):
            value, code = line[1:].split()
            changes[names[code]].append((time, value))
    return changes


@pytest.fixture(
    scope="module",
    params=[*support.VERILATORS, None],
    ids=lambda verilator: verilator.name if verilator else "icarus",
)
def simulator(request):
    if request.param:
        return [request.param.build("xip", "xip_tb", SOURCES, ["--main", "--timing"])]
    return support.icarus("xip", "xip_tb", SOURCES)


@pytest.fixture
def simulate(simulator, tmp_path):
    def simulate(*plusargs):
        (tmp_path / "firmware.bin").write_bytes(FIRMWARE)
        files = ["image=firmware.bin", "json=report.json", "transactions=log.jsonl"]
        command = [*simulator, *(f"+norvip_{file}" for file in files), *plusargs]
        result = run(command, cwd=tmp_path, status=None, timeout=60)
        counts = re.search(rf"fetched {WORDS} words, (\d+) wrong", result.output)
        assert counts, result.output
        report = json.loads((tmp_path / "report.json").read_text())
        frames = map(json.loads, (tmp_path / "log.jsonl").read_text().splitlines())
        return SimpleNamespace(
            passed=result.status == 0,
            wrong=int(counts[1]),
            rules={violation["rule"] for violation in report["violations"]},
            hints=report["hints"],
            reads=[frame for frame in frames if frame["data_out"]],
        )

    return simulate


@pytest.mark.parametrize("start", ["standby", "asleep"])
def test_it_sets_qe_and_fetches_the_firmware(simulate, start):
    result = simulate("+norvip_quad_enable=0", f"+norvip_start={start}")
    assert (result.passed, result.wrong, result.rules, result.hints) == (True, 0, set(), [])
    assert [frame["opcode"] for frame in result.reads] == [0xEB] * JUMPS


def test_continuous_read_saves_the_opcodes_eight_clocks(simulate):
    normal, continuous = simulate(), simulate("+continuous")
    assert (continuous.passed, continuous.wrong, continuous.rules) == (True, 0, set())
    assert continuous.hints == []
    lengths = [
        [frame["end_ps"] - frame["start_ps"] for frame in result.reads]
        for result in (normal, continuous)
    ]
    saved = [long - short for long, short in zip(*lengths)]
    assert saved == ([0] + [8 * 20_000] * (JUMPS // 2 - 1)) * 2


@pytest.mark.parametrize("continuous", [[], ["+continuous"]], ids=["opcodes", "continuous"])
@pytest.mark.parametrize("mode", MODES)
def test_qpi_dtr_and_high_addresses_are_logged_and_annotated(simulate, tmp_path, mode, continuous):
    part, base, plusargs, opcode, header_clocks = MODES[mode]
    flash = [f"part={part}", f"image_offset={base}", "annotate=flash.vcd"]
    result = simulate(*(f"+norvip_{it}" for it in flash), f"+base={base:x}", *plusargs, *continuous)
    assert (result.passed, result.wrong, result.rules, result.hints) == (True, 0, set(), [])

    runs = [(jump * 397 % 1000 * 4, (jump % 7 + 1) * 4) for jump in range(JUMPS // 2)] * 2
    assert [(it["opcode"], it["address"], it["data_out"]) for it in result.reads] == [
        (opcode, base + start, FIRMWARE[start : start + length].hex()) for start, length in runs
    ]

    changes = annotations(tmp_path / "flash.vcd")

    def during(frame, name):
        return [it for it in changes[name] if frame["start_ps"] <= it[0] < frame["end_ps"]]

    for frame in result.reads:
        assert [name for _, name in during(frame, "instruction")] == [frame["instruction"]]
        addresses = [int(bits, 2) - frame["address"] for _, bits in during(frame, "address")]
        assert addresses == list(range(len(frame["data_out"]) // 2))
        phases = [phase for _, phase in during(frame, "phase")]
        assert phases[-4:] == ["address", "mode", "dummy", "data-out"]
        # A byte that repeats is no change.
        shown = [int(bits, 2) for _, bits in during(frame, "data")]
        sent = [byte for byte, _ in groupby(bytes.fromhex(frame["data_out"]))]
        assert shown == sent
    first = result.reads[0]
    data_at, _ = during(first, "phase")[-1]
    assert header_clocks - 0.5 <= (data_at - first["start_ps"]) / 20_000 <= header_clocks


def test_it_boots_a_flash_that_was_left_in_qpi(simulate):
    part, _, plusargs, _, _ = MODES["qpi-dtr"]
    result = simulate(f"+norvip_part={part}", "+norvip_start=qpi", *plusargs, "+continuous")
    assert (result.passed, result.wrong, result.rules, result.hints) == (True, 0, set(), [])


def test_a_part_without_dtr_does_not_answer(simulate):
    result = simulate("+dtr", "+dummy=7")
    assert (result.passed, result.rules) == (False, {"unanswered-read"})


def test_continuous_read_is_an_error_if_the_flash_is_set_not_to_have_it(simulate):
    result = simulate("+continuous", "+norvip_continuous_read=0")
    assert not result.passed
    assert "continuous-read" in result.rules


@pytest.mark.parametrize("dummy", [6, 8])
def test_too_many_dummy_clocks_are_bus_contention(simulate, dummy):
    result = simulate(f"+dummy={dummy}")
    assert (result.passed, result.rules) == (False, {"bus-contention"})
    assert result.wrong == WORDS


@pytest.mark.parametrize("dummy", [2, 3, 5])
def test_a_dummy_count_that_the_pins_do_not_show_spoils_every_word(simulate, dummy):
    result = simulate(f"+dummy={dummy}")
    assert (result.passed, result.wrong) == (False, WORDS)


def test_read_multiple_shows_too_few_dummy_clocks(simulate):
    assert simulate("+norvip_read_multiple=4").rules == set()
    assert simulate("+norvip_read_multiple=4", "+dummy=2").rules == {"read-length"}


def test_the_readmes_commands_run(norvip, tmp_path):
    shutil.copytree(EXAMPLE, tmp_path, dirs_exist_ok=True)
    support.installed("library")
    commands = support.code_block("examples/xip/README.md", "iverilog")
    result = run(commands, cwd=tmp_path, env=support.environment(norvip.parent))
    assert f"fetched {WORDS} words, 0 wrong" in result.output


@pytest.mark.parametrize(("dummy", "rules"), [(4, set()), (6, {"bus-contention"})])
def test_a_recorded_trace_gets_the_verdict_of_the_live_run(norvip, tmp_path, dummy, rules):
    recorder = tmp_path / "recorder.sv"
    recorder.write_text("module recorder; initial $dumpvars(1, xip_tb); endmodule\n")
    simulator = support.icarus("xip-recorded", "xip_tb", [*SOURCES, recorder], ["-s", "recorder"])
    (tmp_path / "firmware.bin").write_bytes(FIRMWARE)
    status = 1 if rules else 0
    run([*simulator, "+norvip_image=firmware.bin", f"+dummy={dummy}"], cwd=tmp_path, status=status)
    check = [norvip, "check", "dump.vcd", "--part", "W25Q128JV", "--image", "firmware.bin"]
    run([*check, "--json", "report.json"], cwd=tmp_path, status=status)
    violations = json.loads((tmp_path / "report.json").read_text())["violations"]
    assert {violation["rule"] for violation in violations} == rules
