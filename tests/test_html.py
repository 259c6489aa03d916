"""The HTML report, as headless Chromium lays it out."""

import html
import json
import os
import re
import shutil

import pytest

from support import recording, run

# The report allows no script, so a page of ours holds it in a frame and looks inside.
OPENING = """<!DOCTYPE html><meta charset="utf-8"><pre id="answer"></pre>
<iframe src="report.html" width="1000" height="800" onload="inspect(this)"></iframe>
<script>
function inspect(frame) {
  const page = frame.contentDocument;
  const all = (selector, root = page) => [...root.querySelectorAll(selector)];"""
INSPECTOR = """
  const texts = (selector, root) => all(selector, root).map(node => node.textContent);
  const rows = id => all(`#${id} tbody tr`).map(row => texts("td", row));
  const span = node => node && ["left", "right"].map(side => node.getBoundingClientRect()[side]);
  const inside = (node, box) => span(node)[0] >= span(box)[0] && span(node)[1] <= span(box)[1];
  const target = link => page.getElementById(link.hash.slice(1))?.id;
  const box = node => node.getBoundingClientRect();
  const overlap = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const alone = (text, _, others) =>
    others.every(other => other == text || !overlap(box(text), box(other)));
  const drawing = node => ({
    text: node.innerText,
    pins: texts(".pin", node),
    signals: texts(".signal", node),
    ticks: all(".tick", node).map(tick => [tick.textContent, +tick.getAttribute("x")]),
    frames: texts(".frame text", node),
    phases: texts(".phase title", node),
    recent: all(".recent tbody tr", node).map(row => texts("td", row)),
    current: texts(".recent .current td", node),
    state: texts(".state .chip", node),
    labels: texts("text.measured, text.limit", node),
    select: node.querySelector(".wave").getAttribute("d"),
    bar: ["x", "width"].map(name => +node.querySelector("rect.measured")?.getAttribute(name)),
    measured: span(node.querySelector("rect.measured")),
    limit: span(node.querySelector("rect.limit")),
    legible: all("text", node).every(text => inside(text, node.querySelector("svg")))
      && all("text", node).every(alone),
  });
  const folded = all("article svg").filter(node => !node.checkVisibility()).length;
  all("details:not([open]) summary").forEach(summary => summary.click());
  const found = {
    header: page.querySelector("header").innerText,
    body: page.body.innerText,
    margins: rows("margins"), runs: rows("runs"), wear: rows("wear"), waivers: rows("waivers"),
    never: texts("#coverage .never"),
    folded,
    violations: all("article").map(drawing),
    figures: Object.fromEntries(all("figure").map(node => [node.id, drawing(node)])),
    chips: all("nav a").map(target),
    margin_links: all("#margins a").map(target),
    broken_links: all("a").filter(link => !target(link)).length,
    foreign: all("script, img, link, iframe, [src], [onerror]").length,
  };
  frame.width = 400;
  found.overflows = page.documentElement.scrollWidth > 400;
  answer.textContent = JSON.stringify(found);
}
</script>"""

HOSTILE = "<img src=x onerror=alert(1)>\"'&amp;</title></svg><script>"


def look(folder, inspector=INSPECTOR):
    """What Chromium finds in the folder's report.html."""
    (folder / "inspector.html").write_text(OPENING + inspector, encoding="utf-8")
    chromium = shutil.which("chromium")
    assert chromium, "chromium is not installed: run `make setup`"
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-sync"
    flags += " --disable-background-networking --disable-component-update"
    flags += " --allow-file-access-from-files --dump-dom"
    flags += " --no-sandbox" if os.geteuid() == 0 else ""
    profile = f"--user-data-dir={folder / 'profile'}"
    page = run([chromium, *flags.split(), profile, (folder / "inspector.html").as_uri()]).stdout
    return json.loads(html.unescape(re.search('<pre id="answer">(.*?)</pre>', page, re.S)[1]))


def check(norvip, trace, *flags, status):
    run([norvip, "check", trace, "--part", "M45PE20-75", *flags], cwd=trace.parent, status=status)


@pytest.fixture(scope="module")
def page(norvip, tmp_path_factory):
    folder = tmp_path_factory.mktemp("html")
    waivers = [f"[[waiver]]\nrule = '{rule}'\n" for rule in ("unknown-opcode", "page-wrap")]
    reason = f"reason = {json.dumps(HOSTILE)}\n"
    (folder / "waivers.toml").write_text(reason.join([*waivers, ""]))
    flags = ["--html", "report.html", "--waivers", "waivers.toml", "--instance", HOSTILE]
    check(norvip, recording.careless(folder / "careless.vcd"), *flags, status=1)
    return look(folder)


def test_the_verdict_comes_first_with_a_link_to_each_broken_rule(page):
    assert page["header"].startswith("FAILED M45PE20-75")
    assert "3 errors, 0 warnings, 1 waived" in page["header"]
    assert page["chips"] == ["rule-tSHSL", "rule-wel-not-set", "rule-unknown-opcode", "margins"]
    assert page["broken_links"] == 0


def test_violations_stand_in_order_of_time_above_the_margins(page):
    rules = [re.search(r"\[(.*?)\]", found["text"])[1] for found in page["violations"]]
    assert rules == ["tSHSL", "tSHSL", "wel-not-set", "unknown-opcode"]
    assert page["body"].index("error[tSHSL]") < page["body"].index("Margins")


def test_each_margin_links_to_its_diagram(page):
    own = [f"margin-{row[0]}" for row in page["margins"][1:]]
    assert page["margin_links"] == ["rule-tSHSL", *own]
    assert page["figures"]["margin-tCH"]["labels"] == ["measured 40 ns", "limit 6 ns"]
    assert all(found["legible"] for found in page["figures"].values())


def test_ticks_stand_at_their_times(page):
    found = page["violations"][0]
    ticks = dict(found["ticks"])
    # S rises at 880 ns.
    rise = ticks["850 ns"] + (ticks["900 ns"] - ticks["850 ns"]) * 30 / 50
    assert found["bar"][0] == pytest.approx(rise, abs=0.2)


def test_a_diagram_has_the_users_names_and_the_decoded_frame_under_what_led_there(page):
    found = page["violations"][2]
    assert found["signals"] == ["tb.cs_n", "tb.sck", "tb.mosi"]
    assert "DBh PE · 000000h" in found["frames"]
    assert {"DBh PE", "address 000000h"} <= set(found["phases"])
    assert [row[1] for row in found["recent"]] == ["04h WRDI", "04h WRDI", "DBh PE"]
    assert found["current"][1:] == ["DBh PE", "000000h", "", "rejected: wel-not-set"]
    assert any(chip.endswith(" 00h") for chip in found["state"])


def test_margins_are_listed_worst_first(page):
    assert page["margins"][0][:4] == ["tSHSL", "40 ns", "100 ns", "-60 ns"]
    slacks = [float(row[3].removesuffix(" ns")) for row in page["margins"]]
    assert len(slacks) > 5
    assert slacks == sorted(slacks)


def test_each_violation_has_a_diagram_and_repeats_and_waived_ones_unfold(page):
    assert page["folded"] == 2
    assert [found["pins"] for found in page["violations"]] == [["S", "C", "D", "Q"]] * 4
    assert all(found["legible"] for found in page["violations"])


def test_the_measured_interval_is_drawn_to_scale_against_the_limit(page):
    drawn = [found for found in page["violations"] if "[tSHSL]" in found["text"]]
    assert len(drawn) == 2
    for found, ns in zip(drawn, (40, 70)):
        assert found["labels"] == [f"measured {ns} ns", "limit 100 ns"]
        (left, right), (limit_left, limit_right) = found["measured"], found["limit"]
        assert left == pytest.approx(limit_left)
        assert (right - left) / (limit_right - left) == pytest.approx(ns / 100, abs=0.005)
        # The bar runs from the rise of S to its fall.
        rise, fall, _ = map(float, re.findall(r"H([\d.]+)", found["select"]))
        assert found["bar"] == pytest.approx([rise, fall - rise], abs=0.2)


def test_coverage_wear_and_unused_waivers_are_shown(page):
    assert {"SE", "RDID", "tRLRH"} <= set(page["never"])
    assert not {"PE", "WREN", "tSHSL"} & set(page["never"])
    assert [row[:3] for row in page["wear"]] == [["000700h to 0007FFh", "1", "100000"]]
    assert [row[:2] for row in page["waivers"]] == [
        ["1", "unknown-opcode"],
        ["unused", "page-wrap"],
    ]


def test_the_page_needs_no_other_file_and_a_users_text_stays_text(page):
    assert page["foreign"] == 0
    assert HOSTILE in page["header"]
    assert f"waiver: {HOSTILE}" in page["body"]


def test_the_page_fits_a_narrow_window(page):
    assert not page["overflows"]


def test_d_and_q_of_a_quad_part_have_the_names_of_their_own_lines(norvip, tmp_path):
    trace = recording.frames_apart(tmp_path / "run.vcd", 5)
    pins = ["--pin=DQ0=tb.mosi", "--pin=DQ1=tb.cs_n"]
    command = [norvip, "check", trace, "--part=W25Q128JV", *pins, "--html=report.html"]
    run(command, cwd=tmp_path, status=1)
    signals = re.findall(
        r'class="start signal[^>]*>([^<]*)', (tmp_path / "report.html").read_text()
    )
    assert signals[2:5] == ["tb.mosi", "tb.cs_n", "tb.mosi, tb.cs_n"]


def test_a_merged_page_names_the_run_of_each_margin_and_violation(norvip, tmp_path):
    for name, gap, status in (("good", 150, 0), ("bad", 40, 1)):
        trace = recording.frames_apart(tmp_path / f"{name}.vcd", gap)
        check(norvip, trace, "--json", f"{name}.json", status=status)
    merge = [norvip, "report", "good.json", "bad.json", "--html", "report.html"]
    run(merge, cwd=tmp_path, status=1)
    page = look(tmp_path)
    assert page["header"].startswith("FAILED 2 runs of M45PE20-75")
    assert "1 of 2 runs passed" in page["header"]
    assert [row[:2] for row in page["runs"]] == [["failed", "bad.json"], ["passed", "good.json"]]
    assert (page["margins"][0][0], page["margins"][0][-1]) == ("tSHSL", "bad.json")
    [violation] = page["violations"]
    assert " in bad.json: " in violation["text"]
    assert violation["labels"] == ["measured 40 ns", "limit 100 ns"]
    assert violation["signals"] == ["tb.cs_n", "tb.sck", "tb.mosi"]
    assert violation["frames"] == ["04h WRDI"] * 2
