"""The quad execute-in-place example, on both Verilators and on Icarus."""

import json
import random
import re
import shutil
from types import SimpleNamespace

import pytest

import support
from support import ROOT, run

EXAMPLE = ROOT / "examples/xip"
SOURCES = [ROOT / "rtl-bridge/sv/norvip.sv", EXAMPLE / "xip_controller.sv", EXAMPLE / "xip_tb.sv"]

# Two boots, each with three runs of every length from 1 to 7 words.
JUMPS = 42
WORDS = 168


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
        (tmp_path / "firmware.bin").write_bytes(random.Random(1).randbytes(4096))
        files = ["image=firmware.bin", "json=report.json", "transactions=log.jsonl"]
        command = [*simulator, *(f"+norvip_{file}" for file in files), *plusargs]
        result = run(command, cwd=tmp_path, status=None, timeout=60)
        counts = re.search(rf"fetched {WORDS} words, (\d+) wrong", result.output)
        assert counts, result.output
        violations = json.loads((tmp_path / "report.json").read_text())["violations"]
        frames = map(json.loads, (tmp_path / "log.jsonl").read_text().splitlines())
        return SimpleNamespace(
            passed=result.status == 0,
            wrong=int(counts[1]),
            rules={violation["rule"] for violation in violations},
            reads=[frame for frame in frames if frame["data_out"]],
        )

    return simulate


@pytest.mark.parametrize("start", ["standby", "asleep"])
def test_it_sets_qe_and_fetches_the_firmware(simulate, start):
    result = simulate("+norvip_quad_enable=0", f"+norvip_start={start}")
    assert (result.passed, result.wrong, result.rules) == (True, 0, set())
    assert [frame["opcode"] for frame in result.reads] == [0xEB] * JUMPS


def test_continuous_read_saves_the_opcodes_eight_clocks(simulate):
    normal, continuous = simulate(), simulate("+continuous", "+norvip_continuous_read=1")
    assert (continuous.passed, continuous.wrong, continuous.rules) == (True, 0, set())
    lengths = [
        [frame["end_ps"] - frame["start_ps"] for frame in result.reads]
        for result in (normal, continuous)
    ]
    saved = [long - short for long, short in zip(*lengths)]
    assert saved == ([0] + [8 * 20_000] * (JUMPS // 2 - 1)) * 2


def test_continuous_read_is_an_error_unless_the_flash_is_set_to_have_it(simulate):
    result = simulate("+continuous")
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
    (tmp_path / "firmware.bin").write_bytes(random.Random(1).randbytes(4096))
    status = 1 if rules else 0
    run([*simulator, "+norvip_image=firmware.bin", f"+dummy={dummy}"], cwd=tmp_path, status=status)
    check = [norvip, "check", "dump.vcd", "--part", "W25Q128JV", "--image", "firmware.bin"]
    run([*check, "--json", "report.json"], cwd=tmp_path, status=status)
    violations = json.loads((tmp_path / "report.json").read_text())["violations"]
    assert {violation["rule"] for violation in violations} == rules
