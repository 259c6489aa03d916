"""cocotbext.norvip in real simulators. The cocotb tests themselves are in cocotb_bench/."""

import json
import shutil

import pytest

from support import ROOT, code_block, run
from support.cocotb_runs import BENCH, GHDL, ICARUS, OLD_GHDL, VERILOG, demo_report

MODULES = [BENCH / f"{name}.py" for name in ("spi_pins", "lifetime", "data_buses")]
SOURCES = sorted(BENCH.glob("*.sv"))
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


@pytest.mark.parametrize("setup", VERILOG, ids=named)
def test_the_report_is_written_when_the_design_ends_the_simulation(setup):
    outcome = setup.run("pins", SOURCES, [BENCH / "early_finish.py"], FOLLOWER="native")
    report = outcome.folder / "early.json"
    assert [each["rule"] for each in json.loads(report.read_text())["violations"]] == [
        "wel-not-set"
    ]
    report.unlink()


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
