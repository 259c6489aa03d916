"""However a simulation ends, its reports are whole, and only a run that was checked passes."""

import json
import signal

import pytest

from support.board import EVERY_SIMULATOR, ICARUS
from support.stimulus import MS, Spi

pytestmark = pytest.mark.parametrize("simulator", EVERY_SIMULATOR, ids=lambda each: each.name)


def with_a_warning(*call):
    bus = Spi()
    bus.frame(0x77)
    bus.frame(0x05, receive=1)
    if call:
        bus.call(*call)
    return bus


@pytest.mark.parametrize("task", ["fatal", "stop"])
def test_an_aborted_run_is_incomplete(simulator, task, tmp_path):
    played = simulator.play(with_a_warning(task), tmp_path, "spi", status=None)
    assert (played.report()["verdict"], played.rules) == ("incomplete", ["unknown-opcode"])
    own = -signal.SIGABRT if "5.006" in simulator.name else 1
    assert played.result.status == (2 if simulator is ICARUS and task == "stop" else own)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=lambda each: each.name)
def test_a_signal_ends_a_hung_run_with_its_reports(simulator, number, tmp_path):
    bus, html = with_a_warning("hang"), "+norvip_html@spi=r.html"
    played = simulator.play(bus, tmp_path, "spi", html, status=None, kill=number)
    assert (played.report()["verdict"], played.rules) == ("incomplete", ["unknown-opcode"])
    assert (tmp_path / "r.html").read_text().rstrip().endswith("</html>")
    # Icarus takes the signal for a $stop.
    assert played.result.status == (2 if simulator is ICARUS else -number)


@pytest.mark.parametrize("plusarg", ["+norvip_part@spi=M45PE21", "+norvip_busy_scale=soon"])
def test_an_old_pass_does_not_stand_for_a_refused_run(simulator, plusarg, tmp_path):
    assert simulator.play(with_a_warning(), tmp_path, "spi").report()["verdict"] == "passed"
    played = simulator.play(with_a_warning(), tmp_path, "spi", plusarg, status=2)
    assert played.report()["verdict"] == "incomplete"


def test_the_last_time_stamp_counts(simulator, tmp_path):
    bus = Spi()
    bus.send([0xDB, 0, 0, 0])
    bus.set(bus.half, C=0)
    bus.call("deselect_finish")
    assert simulator.play(bus, tmp_path, "spi", status=1).rules == ["wel-not-set"]


def test_a_flash_that_stops_the_run_cuts_the_others_short(simulator, tmp_path):
    bus = Spi()
    bus.frame(0xDB, 0, 0, 0, gap=1 * MS)
    bus.frame(0x05)
    plusargs = ["+norvip_stop", "+norvip_json@bare=other.json"]
    played = simulator.play(bus, tmp_path, "spi", *plusargs, status=1)
    assert played.report()["verdict"] == "failed"
    assert "another flash" in played.report("other.json")["runs"][0]["cut_short"]


def test_a_report_on_standard_output_has_it_to_itself(simulator, tmp_path):
    bus = Spi()
    bus.frame(0x77)
    result = simulator.play(bus, tmp_path, "spi", "+norvip_json@spi=-").result
    report = [line for line in result.stdout.splitlines() if "finish" not in line]
    assert json.loads("\n".join(report).partition("\n- ")[0])["verdict"] == "passed"
    assert "warning[unknown-opcode]" in result.stderr


def test_an_error_starts_no_ci_command(simulator, tmp_path):
    plusarg = "+norvip_stop=\n::error::a ##[group]b"
    printed = simulator.play(Spi(), tmp_path, "spi", plusarg, status=2).result.output
    assert "group]b" in printed
    assert "##[" not in printed
    assert "\n::" not in printed
