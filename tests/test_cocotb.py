"""cocotbext.norvip in real simulators. The cocotb tests themselves are in cocotb_bench/."""

import json
import re
import shutil

import pytest

from support import ROOT, code_block, run
from support.cocotb_runs import BENCH, GHDL, ICARUS, OLD_GHDL, VERILOG, demo_report
from support.simulators import stock_verilator
from support.wheel import installed_wheel

MODULES = [BENCH / f"{name}.py" for name in ("spi_pins", "lifetime", "endings", "data_buses")]
SOURCES = sorted(BENCH.glob("*.sv"))
VHDL = [BENCH / "pins.vhd"]
BOARD = [ROOT / "examples/cocotb/board.sv", *sorted((ROOT / "examples/spi").glob("*.sv"))]
CARELESS = {"tSLCH", "tCHSH", "tSHSL", "tCLQV", "fR", "tRDP", "tRHSL"}


def named(setup):
    return setup.name


def copy_of_example(folder):
    """The example outside the checkout, with the controller beside it."""
    for name in ("cocotb", "spi"):
        leftovers = shutil.ignore_patterns("sim_build", "__pycache__", "results.xml")
        shutil.copytree(ROOT / "examples" / name, folder / name, ignore=leftovers)
    return folder / "cocotb"


@pytest.mark.parametrize("follower", ["native", "coroutine"])
@pytest.mark.parametrize("setup", VERILOG, ids=named)
def test_pins_lifetime_and_data_buses(setup, follower):
    outcome = setup.run("pins", SOURCES, MODULES, FOLLOWER=follower)
    assert outcome.failed == [], outcome.log[-20000:]
    assert len(outcome.passed) >= 40
    assert "the flash cannot drive pins.taken" in outcome.log
    assert "hint[undefined-bytes]" in outcome.log
    assert "::error::" in outcome.log
    assert not re.search(r"^\s*::|##\[", outcome.log, re.MULTILINE)


@pytest.mark.parametrize("setup", [GHDL, OLD_GHDL], ids=named)
def test_endings_on_ghdl(setup):
    outcome = setup.run("pins", VHDL, [BENCH / "endings.py"], FOLLOWER="coroutine")
    assert outcome.failed == [], outcome.log[-20000:]
    assert len(outcome.passed) >= 10


@pytest.mark.parametrize(
    ("setup", "how", "reason"),
    [
        *((setup, "fatal", "the simulation ended") for setup in (*VERILOG[:3], GHDL)),
        (VERILOG[3], "fatal", "killed"),
        (VERILOG[3], "finish", "the simulation ended"),
        (ICARUS, "SIGTERM", "the simulation ended"),
        (VERILOG[1], "SIGINT", "the simulation ended"),
        (VERILOG[2], "SIGTERM", "SIGTERM"),
        (VERILOG[2], "SIGINT", "KeyboardInterrupt"),
        (OLD_GHDL, "SIGTERM", "SIGTERM"),
    ],
    ids=lambda value: getattr(value, "name", value),
)
def test_a_simulation_that_dies_under_a_test_has_not_passed(setup, how, reason, tmp_path):
    report = tmp_path / "early.json"
    sources, follower = (VHDL, "coroutine") if setup.simulator == "ghdl" else (SOURCES, "native")
    variables = {"FOLLOWER": follower, "HOW": how, "REPORT": str(report)}
    outcome = setup.run("pins", sources, [BENCH / "early_end.py"], **variables)
    assert outcome.passed == []
    written = json.loads(report.read_text())
    assert written["verdict"] == "incomplete"
    assert reason in written["reasons"][0]
    if reason != "killed":
        assert [each["rule"] for each in written["violations"]] == ["unknown-opcode"]
    if reason == "SIGTERM":
        assert "-15" in outcome.log.splitlines()[-1]


@pytest.mark.parametrize("setup", [ICARUS, *VERILOG[2:]], ids=named)
def test_example_passes_and_fails_as_intended(setup, tmp_path):
    folder = copy_of_example(tmp_path)
    outcome = setup.make(folder)
    assert outcome.failed == [], outcome.log[-20000:]
    assert "fails_on_a_board_with_long_tracks" in outcome.passed
    assert {"one_copy_can_be_lost", "one_of_two_copies_always_survives"} < set(outcome.passed)
    assert "error[tCLQV]" in outcome.log

    report = json.loads((folder / "flash.json").read_text())
    assert (report["verdict"], report["violations"]) == ("passed", [])
    check = "norvip check flash.vcd --part M45PE20-75 --busy-scale 0.001"
    run(check, cwd=folder, env=setup.environment())


def test_cocotbs_makefile_takes_the_verilator_from_pip_as_it_is_shipped(tmp_path):
    lines = code_block("docs/build-systems.md", "export MAKEFLAGS")
    env = stock_verilator().environment(installed_wheel())
    folder = copy_of_example(tmp_path)
    run(f"{lines}make SIM=verilator sim_build/Vtop.mk", cwd=folder, env=env)
    assert (
        "-fcoroutines" in run(f"{lines}make -nC sim_build -f Vtop.mk", cwd=folder, env=env).stdout
    )


@pytest.mark.parametrize("setup", [GHDL, OLD_GHDL], ids=named)
def test_vhdl_example(setup, tmp_path):
    outcome = setup.make(copy_of_example(tmp_path) / "vhdl")
    assert outcome.passed == ["reads_the_identity", "samples_too_early_at_71_mhz"], outcome.log


@pytest.mark.parametrize(("rules", "mode"), [(CARELESS, 0), (set(), 3)], ids=["careless", "mode-3"])
def test_both_followers_give_the_same_report(rules, mode):
    native, coroutine = (demo_report(bool(rules), mode, way) for way in ("native", "coroutine"))
    assert {violation["rule"] for violation in native["violations"]} == rules
    assert native == coroutine


@pytest.mark.parametrize("setup", VERILOG[:2], ids=named)
def test_a_failure_carries_the_whole_message(setup, tmp_path):
    folder = copy_of_example(tmp_path)
    manual = code_block("docs/cocotb.md", "reads_the_boot_block")
    (folder / "test_manual.py").write_text(manual)
    (folder / "test_slow.py").write_text(manual.replace("M45PE20-75", "M45PE20-25"))
    outcome = setup.run("board", BOARD, [folder / "test_manual.py", folder / "test_slow.py"])
    assert outcome.passed == outcome.failed == ["reads_the_boot_block"]
    message = outcome.log.rpartition("ViolationError: ")[2]
    assert message.startswith("error[")
    assert "M45PE20-25 needs" in message
    assert "help: " in message


def test_a_coarse_time_precision_is_refused(tmp_path):
    folder = copy_of_example(tmp_path)
    for source in tmp_path.glob("*/*.sv"):
        source.write_text(source.read_text().replace("1ns / 1ps", "10ns / 10ns"))
    outcome = ICARUS.make(
        folder, "TESTS=test_controller", "COCOTB_HDL_TIMEUNIT=10ns", "COCOTB_HDL_TIMEPRECISION=10ns"
    )
    assert outcome.passed == []
    assert "time precision is 10 ns" in outcome.log
