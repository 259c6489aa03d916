"""`norvip fit` on runs of the execute-in-place example, and its page in Chromium."""

import json
import random
import shutil

import pytest

import support
from support import ROOT, run
from test_html import look

EXAMPLE = ROOT / "examples/xip"
SOURCES = [ROOT / "rtl-bridge/sv/norvip.sv", EXAMPLE / "xip_controller.sv", EXAMPLE / "xip_tb.sv"]
IMAGE = "+norvip_image=firmware.bin"

INSPECTOR = """
  const box = node => node.getBoundingClientRect();
  const card = node => ({
    top: box(node).top,
    text: node.innerText,
    curves: Object.fromEntries(
      all(".slack", node).map(line => [line.textContent, [...line.points].map(p => [p.x, p.y])])),
    ticks: Object.fromEntries(
      all(".tick", node).map(tick => [tick.textContent, +tick.getAttribute("x")])),
    zero: node.querySelector(".zero").getBBox().y,
  });
  const found = {
    header: page.querySelector("header").innerText,
    rows: all("#parts tbody tr").map(row => all("td", row).map(cell => cell.textContent)),
    cards: all("#parts a").map(link => card(page.querySelector(link.hash))),
    foreign: all("script, img, link, iframe, [src], [onerror]").length,
  };
  const table = page.querySelector("#parts");
  found.scrolls = table.scrollWidth > table.parentNode.clientWidth;
  frame.width = 400;
  found.overflows = page.documentElement.scrollWidth > 400;
  answer.textContent = JSON.stringify(found);
}
</script>"""


def record(folder, recover, *plusargs):
    """Leaves dump.vcd in the folder, and returns the command that made it."""
    recorder = folder / "recorder.sv"
    recorder.write_text("module recorder; initial $dumpvars(1, xip_tb); endmodule\n")
    flags = ["-s", "recorder", f"-Pxip_tb.RECOVER={recover}"]
    command = [*support.icarus("fit", "xip_tb", [*SOURCES, recorder], flags), IMAGE, *plusargs]
    (folder / "firmware.bin").write_bytes(random.Random(1).randbytes(4096))
    run(command, cwd=folder)
    return command


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    record(folder, 1)
    return folder / "dump.vcd"


@pytest.mark.parametrize(
    ("recover", "plusargs", "wakes"), [(1, ["+continuous"], True), (0, [], False)]
)
def test_recovers_agrees_with_a_live_run_from_each_start(
    norvip, tmp_path, recover, plusargs, wakes
):
    command = record(tmp_path, recover, *plusargs)
    fitted = run([norvip, "fit", "dump.vcd", "--part", "W25Q128JV", "--json", "-"], cwd=tmp_path)
    (part,) = json.loads(fitted.stdout)["parts"]
    predicted = {start["start"]: start["recovers"] for start in part["starts"]}
    live = {
        start: run([*command, f"+norvip_start={start}"], cwd=tmp_path, status=None).output
        for start in ("asleep", "continuous-dual", "continuous-quad", "busy")
    }
    assert predicted == {start: "words, 0 wrong" in output for start, output in live.items()}
    assert (predicted["asleep"], predicted["busy"]) == (wakes, False)


def test_the_exit_status_follows_the_named_parts(norvip, trace):
    run(f"cat {trace} | {norvip} fit -")
    both = run([norvip, "fit", trace, "--part", "W25Q128JV", "--part", "N25Q128A"], status=1)
    assert "6 dummy clocks for EBh; this chip starts with 10" in " ".join(both.stdout.split())
    assert "W25Q128JV" in run([norvip, "fit", trace, "--part", "W25Q128"], status=2).stderr
    assert "if none is named" in run([norvip, "fit", trace, "--part", "auto"], status=2).stderr


def test_an_output_never_replaces_the_trace_and_is_untouched_by_a_failure(norvip, trace, tmp_path):
    assert "is an input" in run([norvip, "fit", trace, "--html", trace], status=2).stderr
    (tmp_path / "fit.json").write_text("earlier")
    (tmp_path / "cut.vcd").write_text(trace.read_text() + "#nonsense\n#1\n")
    run([norvip, "fit", "cut.vcd", "--json", "fit.json"], cwd=tmp_path, status=2)
    assert (tmp_path / "fit.json").read_text() == "earlier"


def test_the_page_sets_parts_side_by_side_and_plots_their_slack(norvip, trace, tmp_path):
    name = "<img src=x onerror=alert(1)>&amp;.vcd"
    shutil.copy(trace, tmp_path / name)
    parts = ["--part", "W25Q128JV", "--part", "N25Q128A"]
    run([norvip, "fit", name, *parts, "--html", "report.html"], cwd=tmp_path, status=1)
    page = look(tmp_path, INSPECTOR)
    assert name in page["header"]
    assert (page["foreign"], page["overflows"]) == (0, False)
    assert [row[:2] for row in page["rows"]] == [["W25Q128JV", "yes"], ["N25Q128A", "no"]]
    winbond, micron = page["cards"]
    assert winbond["top"] == micron["top"]
    assert "this chip starts with 10" in micron["text"]
    # The controller keeps S high for just the 50 ns of tSHSL2, at 50 MHz.
    assert page["rows"][0][2:5] == ["1x", "50 MHz", "tSHSL"]
    crossing = [winbond["ticks"]["50 MHz"], winbond["zero"]]
    assert pytest.approx(crossing, abs=0.2) in winbond["curves"]["tSHSL"]
    assert {"fC", "tCH", "tCLQV", "tDVCH"} <= winbond["curves"].keys()


def test_the_table_of_all_parts_fits_a_window_of_1000_pixels(norvip, trace, tmp_path):
    run([norvip, "fit", trace, "--html", "report.html"], cwd=tmp_path)
    page = look(tmp_path, INSPECTOR.replace('all("#parts a")', "[]"))
    assert len(page["rows"]) > 20
    assert not page["scrolls"]
