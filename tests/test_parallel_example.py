"""The example parallel controller against both parts, through norvip_parallel_flash."""

import json

import pytest

from support import ROOT, VERILATORS, code_block, environment, icarus, installed, norvip, run

SOURCES = [ROOT / "rtl-bridge/sv/norvip.sv", *sorted((ROOT / "examples/parallel").glob("*.sv"))]
M29F040 = ["+norvip_part=M29F040-70"]
M28W431 = ["+norvip_part=M28W431-120", "+status_register"]
SIMULATORS = {"icarus": None} | {verilator.name: verilator for verilator in VERILATORS}


@pytest.fixture(scope="module", params=SIMULATORS)
def simulation(request):
    """The command that runs the example's testbench."""
    if request.param == "icarus":
        return icarus("parallel", "testbench", SOURCES, [])
    flags = ["--main", "--timing"]
    return [SIMULATORS[request.param].build("parallel", "testbench", SOURCES, flags)]


def simulate(simulation, folder, plusargs):
    outputs = ["+norvip_json=report.json", "+norvip_transactions=log.jsonl"]
    done = run([*simulation, *plusargs, *outputs], cwd=folder, status=None, timeout=120)
    return done, json.loads((folder / "report.json").read_text())


@pytest.mark.parametrize(
    ("part", "instructions"),
    [
        (M29F040, {"RSIG", "RST", "PG", "BE", "ES", "ER", "POLL", "RD"}),
        (M28W431, {"RSIG", "PG", "EE", "ES", "ER", "RSR", "RD"}),
    ],
    ids=["M29F040", "M28W431"],
)
def test_program_erase_and_suspend_run_cleanly(simulation, tmp_path, part, instructions):
    done, report = simulate(simulation, tmp_path, part)
    assert report["violations"] == []
    assert done.status == 0
    assert "PASS: identified" in done.output
    log = [json.loads(line) for line in (tmp_path / "log.jsonl").read_text().splitlines()]
    assert instructions <= {cycle["instruction"] for cycle in log}
    assert {cycle["outcome"] for cycle in log} == {"executed"}


# The clock period is 12.5 ns. Each rule comes with the interval that is left and its limit.
@pytest.mark.parametrize(
    ("plusargs", "wanted"),
    [
        ([*M29F040, "+read_clocks=5"], {("tAVQV", 62_500, 70_000)}),
        ([*M28W431, "+read_clocks=9"], {("tELQV", 112_500, 120_000)}),
        (
            [*M29F040, "+write_clocks=2"],
            {("tWLWH", 25_000, 35_000), ("tDVWH", 25_000, 30_000), ("tAVAV", 62_500, 70_000)},
        ),
        (
            [*M28W431, "+write_clocks=10"],
            {("tWLWH", 125_000, 130_000), ("tDVWH", 125_000, 130_000)},
        ),
        ([*M28W431, "+recovery_clocks=3"], {("bus-contention", None, None)}),
    ],
    ids=["M29F040-read", "M28W431-read", "M29F040-write", "M28W431-write", "M28W431-recovery"],
)
def test_one_wait_state_too_few_is_caught(simulation, tmp_path, plusargs, wanted):
    done, report = simulate(simulation, tmp_path, plusargs)
    found = report["violations"]
    assert {(v["rule"], v.get("measured_ps"), v.get("limit_ps")) for v in found} == wanted
    assert done.status == 1
    # A read that ends early really gives wrong data.
    reads_early = any("read_clocks" in plusarg for plusarg in plusargs)
    assert ("FAIL: read" in done.output) == reads_early


@pytest.mark.parametrize("part", [M29F040, M28W431], ids=["M29F040", "M28W431"])
@pytest.mark.parametrize(("cycle", "operation"), [(1, 2), (3, 4)], ids=["program", "erase"])
def test_the_controller_sees_a_cycle_fail(simulation, tmp_path, part, cycle, operation):
    done, report = simulate(simulation, tmp_path, [*part, f"+norvip_faults=fail:{cycle}"])
    assert f"FAIL: operation {operation} at 20010h" in done.output
    assert report["violations"] == []


def test_the_manuals_commands_run(tmp_path):
    installed("library")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    script = code_block("docs/parallel.md", "iverilog")
    assert "PASS: identified" in run(script, cwd=tmp_path, env=environment(norvip().parent)).output
