"""`make demo`, and its example on Debian's Verilator."""

import json

import pytest

from support import BUILD, DEBIAN_VERILATOR, ROOT, installed, run

CARELESS_RULES = {"tSLCH", "tCHSH", "tSHSL", "tCLQV", "fR", "tRDP", "tRHSL"}


@pytest.fixture(scope="module")
def demo():
    run(["make", "demo"])
    return BUILD / "demo"


def violations(path):
    fields = ("rule", "time_ps", "measured_ps", "limit_ps", "count")
    found = json.loads(path.read_text())["violations"]
    return [tuple(violation[field] for field in fields) for violation in found]


def hints(path):
    return [(hint["rule"], hint["count"]) for hint in json.loads(path.read_text())["hints"]]


def test_the_correct_controller_does_everything_with_no_violation(demo):
    assert violations(demo / "correct.json") == []
    assert hints(demo / "correct.json") == []
    waveform = (demo / "correct.vcd").read_text()
    for instruction in ["RDID", "WREN", "PE", "RDSR", "PP", "FAST_READ", "DP", "RDP"]:
        assert f"\ns{instruction} " in waveform


def test_the_careless_controller_breaks_its_rules_in_the_waveform(demo):
    assert {rule for rule, *_ in violations(demo / "careless.json")} == CARELESS_RULES
    waveform = (demo / "careless.vcd").read_text()
    assert all(rule in waveform for rule in CARELESS_RULES)
    assert "careless.vcd" in (demo / "careless.gtkw").read_text()


def test_the_careless_controller_earns_a_hint_for_its_erase_and_its_program(demo):
    assert hints(demo / "careless.json") == [("address-wraps", 2)]


@pytest.mark.parametrize("trace", ["rtl/{}.vcd", "{}.vcd"])
@pytest.mark.parametrize(("name", "status"), [("correct", 0), ("careless", 1)])
def test_checking_a_trace_agrees_with_the_live_run(demo, norvip, tmp_path, trace, name, status):
    check = [norvip, "check", demo / trace.format(name), "--part", "M45PE20-75"]
    run([*check, "--busy-scale", 0.001, "--json", tmp_path / "check.json"], status=status)
    assert violations(tmp_path / "check.json") == violations(demo / f"{name}.json")
    assert hints(tmp_path / "check.json") == hints(demo / f"{name}.json")


def test_the_older_verilator_finds_the_same_violations(demo, norvip):
    out = BUILD / "demo-debian"
    installed("library")
    env = DEBIAN_VERILATOR.environment(norvip.parent)
    run(["make", "-C", ROOT / "examples/cpp", f"OUT={out}"], env=env)
    assert violations(out / "careless.json") == violations(demo / "careless.json")
