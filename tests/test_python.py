"""The `norvip` package with no simulator. Figures are from the datasheets."""

import importlib
import io
import json
import logging
import sys
import threading

import pytest

from support import code_block
from support.wheel import installed_wheel

PP, READ, RDSR, WREN, RDID, PE = 0x02, 0x03, 0x05, 0x06, 0x9F, 0xDB
NS, MS = 1_000, 1_000_000_000


@pytest.fixture(scope="module")
def package():
    installed_wheel()
    importlib.invalidate_caches()
    return importlib.import_module("norvip")


@pytest.fixture
def flash(package):
    return package.Flash("m45pe20")


def erase_page(flash, page):
    flash.transfer([WREN])
    flash.transfer([PE, 0, page, 0])


@pytest.mark.usefixtures("package")
@pytest.mark.parametrize("mark", ["flash.transfer([0x06])", "Dummy(4)", "M29F040-70"])
def test_the_manuals_lines(mark):
    exec(code_block("docs/python.md", mark), {})


def test_a_bare_name_is_the_fastest_grade(package, flash):
    assert (flash.part, flash.size) == ("M45PE20-75", 256 * 1024)
    assert {"M45PE40-25", "M28W431-180", "W25Q128JV"} <= set(package.parts())


def test_transfers_are_logged_with_their_data(flash):
    flash.write(0x10, b"ab")
    assert flash.transfer([READ, 0, 0, 0x10, 0, 0])[4:] == b"ab"
    (frame,) = flash.transactions
    assert (frame.instruction, frame.opcode, frame.address) == ("READ", READ, 0x10)
    assert (frame.data_out, frame.outcome) == (b"ab", "executed")
    assert 0 < frame.start_ps < frame.end_ps <= flash.time_ps


def test_a_frame_may_use_both_clock_edges(package):
    """0Dh, with six dummy clocks."""
    with package.Flash("W25Q128JV-IM") as flash:
        flash.write(0x123456, b"dtr")
        head = package.Write([0x0D]), package.Write([0x12, 0x34, 0x56], dtr=True)
        assert flash.frame(*head, package.Dummy(6), package.Read(3, dtr=True)) == b"dtr"


def test_an_instruction_that_is_not_modelled_is_no_pass(package):
    """41h, Factory Mode Enable."""
    flash = package.Flash("MX25L12845G")
    flash.transfer([0x41])
    with pytest.raises(package.Error, match="model"):
        flash.check()
    assert flash.finish() == "incomplete"


def test_a_hint_is_listed_and_logged_and_changes_no_verdict(package, caplog):
    """The W25Q128JV's identity has three bytes."""
    with package.Flash("W25Q128JV", deny_warnings=True) as flash:
        flash.transfer([RDID, *bytes(8)])
    (hint,) = flash.hints
    assert (hint.rule, hint.count) == ("undefined-bytes", 1)
    assert (flash.hint_count(), flash.hint_count("spi-mode")) == (1, 0)
    assert hint.help in str(hint)
    assert f"hint[{hint.rule}]" in caplog.text


def test_a_hint_names_the_rules_that_it_explains(package):
    """The M25P16 takes three address bytes."""
    flash = package.Flash("M25P16")
    flash.transfer([0x06])
    flash.transfer([0xD8, 0x00, 0x0A, 0x00, 0x00])
    assert flash.finish() == "failed"
    assert [(h.rule, h.explains) for h in flash.hints] == [("address-length", ("extra-bytes",))]


def test_only_the_latest_transactions_are_kept(package):
    flash = package.Flash("M45PE20", max_transactions=3)
    for address in range(10):
        flash.transfer([READ, 0, 0, address, 0])
    assert [frame.address for frame in flash.transactions] == [7, 8, 9]


def test_q_follows_the_clock_after_tclqv(flash):
    flash.step(0, S=1, C=0, D=0)
    flash.step(200 * NS, s=0)
    for bit in f"{RDID:08b}":
        assert flash.step(flash.time_ps + 10 * NS, D=int(bit)).q == "Z"
        flash.step(flash.time_ps + 15 * NS, C=1)
        flash.step(flash.time_ps + 25 * NS, C=0)
    assert flash.wait(8 * NS - 1).q == "X"
    assert flash.next_deadline_ps == flash.time_ps + 1
    assert flash.wait(1).q == "0"


def test_a_violation_has_its_figures_and_is_logged(package, flash, caplog):
    flash.step(0, S=1, C=0, D=0)
    with caplog.at_level(logging.ERROR, "norvip"):
        for time_ns, level in ((200, 0), (300, 1), (340, 0), (400, 1), (500, 1)):
            flash.step(time_ns * NS, S=level)
    (found,) = flash.violations
    assert (found.rule, found.severity, found.time_ps) == ("tSHSL", "error", 340 * NS)
    assert (found.measured_ps, found.limit_ps) == (40 * NS, 100 * NS)
    assert (flash.margins[0].rule, flash.margins[0].slack_ps) == ("tSHSL", -60 * NS)
    assert found.message in str(found)
    assert found.message in caplog.text
    with pytest.raises(package.ViolationError, match="tSHSL") as raised:
        flash.check()
    assert raised.value.violations == [found]
    assert flash.finish() == "failed"


def test_a_with_block_writes_its_reports_and_then_raises(package, tmp_path):
    outputs = {"json": tmp_path / "run.json", "dump": tmp_path / "array.bin"}
    with pytest.raises(package.ViolationError), package.Flash("M45PE20", **outputs) as flash:
        flash.transfer([PE, 0, 0, 0])
    assert json.loads(outputs["json"].read_text())["violations"][0]["rule"] == "wel-not-set"
    assert outputs["dump"].read_bytes() == b"\xff" * 256 * 1024
    with pytest.raises(package.Error, match="finished"):
        flash.transfer([RDID])


def test_violations_are_counted_beyond_those_stored(package):
    flash = package.Flash("M45PE20-75", max_violations=1)
    for frame in ([0x77], [0xDB, 0, 0, 0], [0xDB, 0, 0, 0]):
        flash.transfer(frame)
    with flash.expect("wel-not-set"):
        flash.transfer([0xDB, 0, 0, 0])
    counts = map(flash.violation_count, ("all", "error", "warning", "waived", "wel-not-set"))
    assert (flash.violation_count(), *counts) == (3, 3, 2, 1, 1, 3)
    with pytest.raises(package.Error, match="all, error, warning, waived or a rule"):
        flash.violation_count("errors")


def test_expect_fails_if_one_rule_is_not_broken(package, flash):
    with (
        pytest.raises(package.ViolationError, match="expected busy,"),
        flash.expect("wel-not-set", "busy"),
    ):
        flash.transfer([PE, 0, 0, 0])


def test_images_go_out_and_come_back(package, flash, tmp_path, capsys):
    flash.write(0x20, b"firmware")
    flash.dump(tmp_path / "array.hex")
    assert (tmp_path / "array.hex").read_text().startswith(":")
    assert package.Flash("M45PE40", image=tmp_path / "array.hex").read(0x20, 8) == b"firmware"

    (tmp_path / "patch.bin").write_bytes(b"\x00\x01")
    flash.load(tmp_path / "patch.bin", image_offset=0x21)
    assert flash.hexdump(0x20, 4).split() == ["00000020:", "66", "00", "01", "6d", "f..m"]
    assert "f..m" in capsys.readouterr().out


def test_a_power_cut_damages_only_its_page_and_repeats_from_the_seed(package):
    def cut(seed):
        flash = package.Flash("M45PE20", seed=seed)
        flash.write(0, bytes(768))
        erase_page(flash, 1)
        flash.wait(5 * MS)
        with flash.expect("cycle-aborted"):
            flash.set_power(False)
        return flash.read(0, 768)

    cells = cut(7)
    assert cells[:256] == cells[512:] == bytes(256)
    assert cells[256:512] not in (bytes(256), b"\xff" * 256)
    assert cells == cut(7) != cut(8)


def test_faults_wear_and_coverage(package):
    flash = package.Flash("M45PE20", faults=["stuck:0x100:0=0", "worn:100000"])
    with flash.expect("wear-out"):
        erase_page(flash, 1)
    flash.wait(20 * MS)
    assert flash.transfer([READ, 0, 1, 0, 0, 0])[4:] == b"\xfe\xff"
    assert (flash.wear[0]["address"], flash.wear[0]["erases"]) == (0x100, 100_001)
    hits = {point["name"]: point["hits"] for point in flash.coverage}
    assert (hits["PE"], hits["SE"]) == (1, 0)

    flash.inject("hang")
    with flash.expect("wear-out"):
        erase_page(flash, 2)
    flash.wait(60_000 * MS)
    assert flash.transfer([RDSR, 0])[1] & 1


def test_messages_suit_a_console_with_no_micro_sign(flash, caplog, monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "ascii"))
    flash.wait(5_000_000)
    flash.transfer([0xDB, 0, 0, 0])
    assert " us: PE came without WREN" in caplog.text


def test_a_time_with_a_unit_is_refused_by_wait(flash):
    with pytest.raises(TypeError, match="picoseconds"):
        flash.wait("1us")


def test_another_thread_may_use_it(flash):
    worker = threading.Thread(target=flash.write, args=(0, b"x"))
    worker.start()
    worker.join()
    assert flash.read(0, 1) == b"x"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda n, f: n.Flash("M45PE2O"), "M45PE20"),
        (lambda n, f: n.Flash("M45PE20", corner="slow"), "corner.*typ"),
        (lambda n, f: n.Flash("M45PE20", sample_delay=4), "sample_delay.*unit"),
        (lambda n, f: n.Flash("M45PE20", busyscale=4), "busy_scale"),
        (lambda n, f: n.Flash("M45PE20", image="missing.hex"), "missing.hex"),
        (lambda n, f: n.Flash("M29F040").transfer([RDID]), "M29F040"),
        (lambda n, f: f.frame(n.Read(1, lines=3)), "1, 2, 4 or 8"),
        (lambda n, f: f.frame(n.Dummy(-1)), "count"),
        (lambda n, f: f.read(0x3FFFF, 2), "array"),
        (lambda n, f: f.read(-1, 1), "array"),
        (lambda n, f: f.write(2**40, b"x"), "array"),
        (lambda n, f: f.step(0, CS=1), r"no input CS; did you mean S\?"),
        (lambda n, f: f.step(0, S=2), "fit S"),
        (lambda n, f: f.step(0, S="high"), "S takes"),
        (lambda n, f: f.step(-1), "time"),
        (lambda n, f: (f.step(10), f.step(9)), "backwards"),
        (lambda n, f: f.inject("stuck"), "stuck:ADDRESS"),
    ],
)
def test_bad_input_names_its_cause(package, flash, call, message):
    with pytest.raises(package.Error, match=message):
        call(package, flash)


def test_a_number_is_not_taken_for_a_count_of_bytes(flash):
    with pytest.raises(TypeError, match="bytes or a list"):
        flash.transfer(RDID)
