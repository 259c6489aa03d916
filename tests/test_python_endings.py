"""What the reports of `norvip.Flash` say when its program ends in each way."""

import json
import signal
import textwrap

import pytest

from support import run
from support.wheel import installed_wheel

HEAD = """
import multiprocessing, os, signal, sys
import norvip

def used(name="run.json", **settings):
    flash = norvip.Flash("M45PE20", json=name, **settings)
    flash.transfer([0x77])
    flash.transfer([0x9F, 0, 0, 0])
    return flash
"""


def python(folder, script, status=0):
    command = [installed_wheel() / "python", "-c", HEAD + textwrap.dedent(script)]
    return run(command, cwd=folder, status=status, timeout=60)


def report(folder, name="run.json"):
    return json.loads((folder / name).read_text())


@pytest.mark.parametrize(
    ("script", "status", "reason"),
    [
        ("with used(): assert 1 == 2", 1, "AssertionError"),
        ("with used(): sys.exit(3)", 3, "SystemExit: 3"),
        ("with used(): signal.raise_signal(signal.SIGINT)", -signal.SIGINT, "KeyboardInterrupt"),
        ("with used(): signal.raise_signal(signal.SIGTERM)", -signal.SIGTERM, "SIGTERM"),
        ("flash = used(); 1 / 0", 1, "ZeroDivisionError"),
        ("(lambda flash: 1 / 0)(used())", 1, "ZeroDivisionError"),
        ("flash = used()\ntry: 1 / 0\nfinally: flash.finish()", 1, "ZeroDivisionError"),
    ],
)
def test_a_run_that_is_ended_early_says_why(script, status, reason, tmp_path):
    python(tmp_path, script, status)
    written = report(tmp_path)
    assert (written["verdict"], written["warnings"]) == ("incomplete", 1)
    assert reason in written["reasons"][0]


@pytest.mark.parametrize(
    "script",
    [
        "flash = used()",
        "used()",
        "with used(): sys.exit(0)",
        "try: 1 / 0\nexcept ZeroDivisionError: used().finish()",
        "signal.signal(15, lambda *_: None)\nwith used(): signal.raise_signal(15)",
    ],
)
def test_a_run_that_reaches_its_end_passes(script, tmp_path):
    python(tmp_path, script)
    assert report(tmp_path)["verdict"] == "passed"


def test_sigterm_kills_a_program_that_never_returns_to_python(tmp_path):
    script = """
        import itertools
        flash = used()
        os.system(f"(sleep 0.2; kill {os.getpid()}) &")
        sum(itertools.repeat(0))
    """
    python(tmp_path, script, -signal.SIGTERM)
    assert report(tmp_path)["verdict"] == "incomplete"


@pytest.mark.parametrize("wrong", ["'M45PE21'", "'M45PE20', seed='x'", "'M45PE20', image=b''"])
def test_a_refused_flash_leaves_no_old_pass(wrong, tmp_path):
    python(tmp_path, "used().finish()")
    python(tmp_path, f"norvip.Flash({wrong}, json='run.json')", status=1)
    assert report(tmp_path)["verdict"] == "incomplete"


def test_a_forked_child_leaves_its_parents_files_alone(tmp_path):
    script = """
        flash = used(annotate="run.vcd", transactions="run.jsonl")
        if os.fork() == 0:
            flash.transfer([0xDB, 0, 0, 0])
            flash.transfer([0x0B, *bytes(20000)])
            sys.exit()
        assert os.wait()[1] == 0
        assert '"incomplete"' in open("run.json").read()
        assert flash.finish() == "passed"
    """
    python(tmp_path, script)
    assert report(tmp_path)["errors"] == 0
    assert len((tmp_path / "run.jsonl").read_text().splitlines()) == 2


def test_workers_run_flashes_of_their_own_and_hand_back_the_results(tmp_path):
    script = """
        def work(number):
            with used(f"{number}.json", annotate=f"{number}.vcd") as flash:
                flash.transfer([0xDB if number else 0x05, 0, 0, 0])
            return flash.violations

        with used(annotate="run.vcd"), multiprocessing.get_context("fork").Pool(2) as pool:
            assert pool.apply(work, [0])[0].rule == "unknown-opcode"
            try:
                pool.apply(work, [1])
            except norvip.ViolationError as error:
                print(error.violations[0].rule)
    """
    assert python(tmp_path, script).stdout == "wel-not-set\n"
    verdicts = [report(tmp_path, f"{name}.json")["verdict"] for name in ("run", 0, 1)]
    assert verdicts == ["passed", "passed", "failed"]


def test_no_text_of_the_users_starts_a_ci_command(tmp_path):
    script = r"""
        flash = used(instance="a\n::error::b ##[error]c")
        flash.write(0, b"##[error]")
        flash.hexdump(0, 16, prefix="::error::")
        flash.transfer([0xDB, 0, 0, 0])
        try:
            flash.inject("x\n::error::y")
        finally:
            flash.check()
    """
    output = python(tmp_path, script, status=1).output
    assert "ViolationError" in output
    assert "##[" not in output
    assert not [line for line in output.splitlines() if line.lstrip().startswith("::")]
