"""`norvip check` on what real simulators and analysers write."""

import json
import os
import pty
import re
import subprocess
import sys

import pytest

from support import ROOT, code_block, environment, icarus, run

PART = ["--part", "M45PE20-75"]
MODULES = ROOT / "rtl-bridge/sv/norvip.sv"
DEMO = sorted((ROOT / "examples/spi").glob("*.sv"))
GENERATOR = [sys.executable, ROOT / "bench/check_traces.py"]
CARELESS = {"tSLCH", "tCHSH", "tSHSL", "tCLQV", "fR", "tRDP", "tRHSL"}


def findings(path):
    report = json.loads(path.read_text())
    fields = ("rule", "severity", "time_ps", "measured_ps", "limit_ps", "count", "message")
    violations = [[violation.get(field) for field in fields] for violation in report["violations"]]
    return violations, {margin["rule"]: margin["worst_ps"] for margin in report["margins"]}


def recheck(norvip, trace, folder, *flags, status=1):
    report = folder / "checked.json"
    command = [norvip, "check", trace, *PART, "--busy-scale", 0.001, "--json", report, *flags]
    return run(command, status=status), findings(report)


@pytest.fixture(scope="module")
def simulate():
    """The command that runs the careless demo on Icarus, with the flash module."""
    sources = [MODULES, *DEMO, ROOT / "tests/check/recorded_demo.sv"]
    return icarus("recorded_demo", "recorded_demo", sources)


@pytest.fixture(scope="module")
def recorded(simulate, tmp_path_factory):
    def record(name, *arguments):
        folder = tmp_path_factory.mktemp("recorded")
        run([*simulate, *arguments, f"+trace={name}"], cwd=folder, status=None)
        return folder / name

    return record


@pytest.mark.parametrize(
    ("name", "arguments"), [("run.vcd", []), ("run.fst", ["-fst"]), ("run.fst", ["-fst-space"])]
)
def test_icarus_traces_give_the_violations_of_the_live_run(norvip, recorded, name, arguments):
    trace = recorded(name, *arguments)
    live = findings(trace.parent / "live.json")
    assert {violation[0] for violation in live[0]} >= CARELESS
    assert recheck(norvip, trace, trace.parent)[1] == live


@pytest.mark.parametrize(("name", "arguments"), [("run.vcd", []), ("run.fst", ["-fst"])])
def test_dumpoff_hides_violations_and_adds_none(norvip, recorded, name, arguments):
    trace = recorded(name, *arguments, "+gap")
    result, (violations, _) = recheck(norvip, trace, trace.parent)
    assert "1 gap from $dumpoff, the first from 13.5 µs to 16 µs" in result.stdout
    live = findings(trace.parent / "live.json")[0]
    assert 0 < len(violations) < len(live)
    assert {(v[0], v[2]) for v in violations} <= {(v[0], v[2]) for v in live}


@pytest.mark.parametrize(("name", "arguments"), [("run.vcd", []), ("run.fst", ["-fst"])])
def test_a_killed_simulation_is_checked_as_far_as_it_got(
    norvip, simulate, tmp_path, name, arguments
):
    command = [*simulate, *arguments, f"+trace={name}", "+hang"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as simulation:
        assert "flushed\n" in simulation.stdout
        simulation.kill()
    trace = tmp_path / name
    if name == "run.vcd":
        # Where the last buffer ended is chance, and here it must be inside a time stamp.
        trace.write_text(trace.read_text().rpartition("\n#")[0] + "\n#1")
    result, (violations, _) = recheck(norvip, trace, tmp_path, status=2)
    assert "cut off" in result.stderr
    assert {violation[0] for violation in violations} >= CARELESS


@pytest.fixture(scope="module")
def parallel(tmp_path_factory):
    """The command that runs the parallel example on Icarus, and records it to run.vcd."""
    recorder = tmp_path_factory.mktemp("recorder") / "recorder.v"
    recorder.write_text(
        'module recorder; initial begin $dumpfile("run.vcd"); $dumpvars; end endmodule'
    )
    sources = [MODULES, *sorted((ROOT / "examples/parallel").glob("*.sv")), recorder]
    return icarus("recorded_parallel", "testbench", sources, ["-s", "recorder"])


@pytest.mark.parametrize(
    ("part", "plusargs", "status"),
    [
        ("M29F040-70", [], 0),
        ("M29F040-70", ["+write_clocks=2"], 1),
        ("M28W431-120", ["+status_register"], 0),
        ("M28W431-120", ["+status_register", "+read_clocks=9"], 1),
    ],
)
def test_a_parallel_trace_agrees_with_the_live_run(
    norvip, parallel, tmp_path, part, plusargs, status
):
    live = [*parallel, f"+norvip_part={part}", "+norvip_json=live.json", *plusargs]
    run(live, cwd=tmp_path, status=status)
    split = [
        "--pin=DQ_IN=bus.flash_dq_out",
        "--pin=DQ_IN_EN=flash_dq_oe",
        "--pin=DQ_OUT=flash_dq_in",
    ]
    for flags in ([], split):
        command = [norvip, "check", "run.vcd", "--part", part, "--json", "checked.json", *flags]
        run(command, cwd=tmp_path, status=status)
        assert findings(tmp_path / "checked.json") == findings(tmp_path / "live.json")


def test_ghdl_traces_with_weak_levels_and_femtoseconds_are_read(norvip, tmp_path):
    run(["ghdl", "-a", ROOT / "tests/check/hasty.vhd"], cwd=tmp_path)
    run("ghdl -r hasty --vcd=run.vcd --fst=run.fst", cwd=tmp_path)
    for name in ("run.vcd", "run.fst"):
        violations, _ = recheck(norvip, tmp_path / name, tmp_path)[1]
        assert [v[:5] for v in violations] == [["tSHSL", "error", 1_390_000, 40_000, 100_000]]


def test_gtkwave_reads_an_annotated_fst_and_it_checks_the_same(norvip, recorded, tmp_path):
    trace, annotated = recorded("run.fst", "-fst"), tmp_path / "annotated.vcd"
    _, first = recheck(norvip, trace, tmp_path, "--annotate", annotated)
    run(["vcd2fst", annotated, tmp_path / "again.fst"])
    assert "stSHSL" in run(["fst2vcd", tmp_path / "again.fst"]).stdout
    assert recheck(norvip, tmp_path / "again.fst", tmp_path)[1] == first


def test_the_manuals_first_command_writes_its_files(norvip, recorded):
    folder = recorded("run.vcd").parent
    command = code_block("docs/traces.md", "norvip check run.vcd")
    run(command, cwd=folder, env=environment(norvip.parent), status=1)
    for name in ("report.html", "annotated.vcd", "annotated.gtkw", "annotated.sucl"):
        assert "tSHSL" in (folder / name).read_text()


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """A folder with sigrok's own capture.sr, whose channels are D0 to D3."""
    folder = tmp_path_factory.mktemp("session")
    text = run([*GENERATOR, 0.1]).stdout.replace("#1", "#").replace("10 ns", "100 ns")
    for channel, name in enumerate(("mosi", "cs_n", "miso", "sck")):
        text = text.replace(name, f"D{channel}")
    (folder / "source.vcd").write_text(text.replace("#00000\n", "#00001\n"))
    run("sigrok-cli -I vcd -i source.vcd -o capture.sr", cwd=folder)
    return folder


@pytest.mark.parametrize("export", [None, "vcd", "csv", "csv:time=true:dedup=true:label=channel"])
def test_a_sigrok_session_and_its_exports_are_checked(norvip, session, export):
    command = code_block("docs/traces.md", "norvip check capture.sr").splitlines()[0]
    if export:
        command = f"sigrok-cli -i capture.sr -O {export} | {command.replace('capture.sr', '-')}"
    result = run(f"{command} --transactions log.jsonl", cwd=session, env=environment(norvip.parent))
    assert "resolution of 100 ns" in result.stdout
    log = [json.loads(line) for line in (session / "log.jsonl").read_text().splitlines()]
    assert [entry["opcode"] for entry in log] == [0x06, 0x02, 0x05, 0x03] * 3
    assert log[1]["data_in"] == log[3]["data_out"]
    assert len(log[1]["data_in"]) == 512


@pytest.mark.parametrize("packing", ["--fourpack", "--fastpack", "--zlibpack"])
def test_an_fst_of_any_packing_is_annotated_as_its_vcd_is(norvip, tmp_path, packing):
    (tmp_path / "run.vcd").write_text(run([*GENERATOR, 0.1, "--busy"]).stdout)
    run(["vcd2fst", packing, "run.vcd", "run.fst"], cwd=tmp_path)

    def stamps(trace):
        run([norvip, "check", trace, *PART, "--annotate", "out.vcd"], cwd=tmp_path)
        body = (tmp_path / "out.vcd").read_text().partition("$enddefinitions")[2]
        # An FST keeps a vector's leading zeros, and no order within a time stamp.
        return [sorted(stamp.split("\n")) for stamp in re.sub(r"\nb0+", "\nb", body).split("\n#")]

    assert stamps("run.fst") == stamps("run.vcd")


def test_memory_does_not_grow_with_the_trace(norvip, tmp_path):
    def peak(megabytes):
        generate = " ".join(map(str, [*GENERATOR, megabytes]))
        outputs = "--json r.json --html r.html --transactions log.jsonl --annotate /dev/null"
        measure = f"/usr/bin/time -f %M -o peak {norvip} check - {' '.join(PART)} {outputs}"
        run(f"{generate} | {measure}", cwd=tmp_path)
        return int((tmp_path / "peak").read_text())

    small, large = peak(3), peak(30)
    assert large < 64_000
    assert large - small < 3_000


@pytest.mark.parametrize("terminal", [True, False])
def test_a_slow_check_shows_progress_only_on_a_terminal(norvip, terminal):
    generate = " ".join(map(str, [*GENERATOR, 1]))
    slowly = f"{generate} | (head -c 200000; sleep 1; cat) | {norvip} check - {' '.join(PART)}"
    ours, theirs = pty.openpty() if terminal else os.pipe()
    env = {**environment(), "TERM": "xterm"}
    subprocess.run(["bash", "-c", slowly], stdout=subprocess.DEVNULL, stderr=theirs, env=env)
    os.write(theirs, b"end\n")
    shown = b""
    while b"end" not in shown:
        shown += os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)
    assert (b"KiB" in shown) == terminal


def test_the_answers_of_our_own_module_are_found_among_its_inner_signals(norvip, recorded):
    trace = recorded("run.vcd")
    result, _ = recheck(norvip, trace, trace.parent, "--pin", "S=flash.S")
    assert "Q = recorded_demo.flash.Q" in " ".join(result.output.split())
    result, _ = recheck(norvip, trace, trace.parent, "--pin", "Q=none")
    assert "answers are not connected" in result.output
