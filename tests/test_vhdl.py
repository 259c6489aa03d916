"""What only the VHDL entities have. test_sv_*.py and test_same_violations.py run on GHDL too."""

import json
import shutil

import pytest

from support import ROOT, code_block, environment, run
from support.board import GHDL
from support.stimulus import NS, US, Spi
from support.wheel import installed_wheel


def test_the_manuals_lines(tmp_path):
    shutil.copy(ROOT / "examples/vhdl/testbench.vhd", tmp_path)
    lines, env = code_block("docs/vhdl.md", "ghdl -a").strip(), environment(installed_wheel())
    printed = run(lines, cwd=tmp_path, env=env).stdout
    notes = [line.split("): ")[1] for line in printed.splitlines() if "(report note)" in line]
    assert notes == ["read 12", "read 34", "backdoor 12, errors 0"]
    assert json.loads((tmp_path / "report.json").read_text())["verdict"] == "passed"

    hasty = run(f"{lines} -ghasty=true", cwd=tmp_path, env=env, status=1).stdout
    assert hasty.index("error[tSHSL]") < hasty.index("read 12")


@pytest.mark.parametrize(("selected", "verdict"), [(True, "incomplete"), (False, "passed")])
def test_a_stop_time_cuts_the_run_short_if_the_flash_is_in_use(selected, verdict, tmp_path):
    bus = Spi()
    bus.frame(0x05, receive=1)
    while bus.now < 30 * US:
        bus.clock(1, 1) if selected else bus.set(40 * NS, C=1 - bus.pins["C"])
    played = GHDL.play(bus, tmp_path, "spi", "--stop-time=20us", status=2 * selected)
    assert played.report()["verdict"] == verdict
    assert "--stop-time" in json.dumps(played.report()["runs"])


def test_a_call_must_name_one_flash(tmp_path):
    bus = Spi()
    bus.call("read")
    played = GHDL.play(bus, tmp_path, "spi", "-gflash=boot", status=2)
    assert "`boot` names 0 flashes; the design has board.spi, " in played.result.stdout
