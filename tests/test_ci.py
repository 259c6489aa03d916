"""What a CI service gets: the manual's jobs, GitHub's annotations and its step summary."""

import json
import re
import shlex
import subprocess
import textwrap
from xml.etree import ElementTree

import pytest

from support import code_block, environment, recording, run

MIB = 1024 * 1024


@pytest.fixture
def github(norvip, tmp_path):
    """Run `norvip` as a step of GitHub Actions would, and give its workflow commands."""

    def step(*words, status, summary="summary.md"):
        env = environment() | {"GITHUB_ACTIONS": "true", "GITHUB_STEP_SUMMARY": summary}
        lines = run([norvip, *words], cwd=tmp_path, env=env, status=status).output.splitlines()
        return [line.strip() for line in lines if line.strip().startswith("::")]

    return step


@pytest.fixture
def careless(tmp_path):
    return ["check", recording.careless(tmp_path / "careless.vcd"), "--part", "M45PE20-75"]


def job_script(containing):
    """The lines of a job's script that call norvip."""
    job = code_block("docs/ci.md", containing)
    return textwrap.dedent(re.search(r"^ *mkdir.*?norvip report.*?$", job, re.M | re.S)[0])


@pytest.mark.parametrize("job", ["runs-on", "junit:"], ids=["github", "gitlab"])
@pytest.mark.parametrize(("gap", "status"), [(150, 0), (40, 1), (None, 2)])
def test_the_manuals_jobs_give_the_verdict_of_all_traces(norvip, tmp_path, job, gap, status):
    (tmp_path / "traces").mkdir()
    (tmp_path / "traces/a.vcd").write_text("not a trace")
    if gap:
        recording.frames_apart(tmp_path / "traces/a.vcd", gap)
    recording.frames_apart(tmp_path / "traces/b.vcd", 200)
    env = environment(norvip.parent) | {"GITHUB_ACTIONS": str(job == "runs-on").lower()}
    printed = run(job_script(job), cwd=tmp_path, env=env, status=status).stdout
    assert printed.count("::error ") == (job == "runs-on" and status == 1)
    if status < 2:
        assert "2 runs of M45PE20-75" in (tmp_path / "norvip.html").read_text(encoding="utf-8")
    if status < 2 and job == "junit:":
        cases = ElementTree.parse(tmp_path / "norvip.xml").iter("testcase")
        failed = [case.get("name") for case in cases if case.find("failure") is not None]
        assert failed == ["tSHSL"] * status


def test_each_broken_rule_is_one_annotation(github, careless):
    commands = github(*careless, status=1)
    assert [command.split("::")[1] for command in commands] == [
        "error title=M45PE20-75 (flash)%3A wel-not-set",
        "error title=M45PE20-75 (flash)%3A tSHSL",
        "warning title=M45PE20-75 (flash)%3A unknown-opcode",
    ]
    assert "needs 100 ns%0A  short by 60 ns; 1 more like it%0A  help: " in commands[1]


def test_a_users_text_is_no_command_and_no_markup(github, careless, tmp_path):
    commands = github(*careless, "--instance", "a,b%0A\n::notice::<b>|[x](y)", status=1)
    assert len(commands) == 3
    assert "(a%2Cb%250A%0A%3A%3Anotice%3A%3A<b>" in commands[0]
    summary = (tmp_path / "summary.md").read_text(encoding="utf-8")
    assert r"::notice::&lt;b&gt;\|\[x\](y)" in summary
    assert "<b>" not in summary


def test_the_tenth_annotation_names_the_rest(github, tmp_path):
    violation = {"severity": "error", "time_ps": 0, "count": 1, "message": "m"}
    violations = [{"rule": f"r{n}", **violation} for n in range(12)]
    report = {"format": 1, "part": "P", "violations": violations, "margins": []}
    (tmp_path / "r.json").write_text(json.dumps(report))
    commands = github("report", "r.json", status=1)
    assert len(commands) == 10
    assert commands[9].endswith("3 more::r9, r10, r11")


def test_the_step_summary_is_added_to_and_stays_within_its_limit(github, careless, tmp_path):
    summary = tmp_path / "summary.md"
    summary.write_text("earlier\n")
    github(*careless, status=1)
    text = summary.read_text(encoding="utf-8")
    assert text.startswith("earlier\n\n### norvip: M45PE20-75 (flash) FAILED with 3 errors")
    assert "| tSHSL | 40 ns | 100 ns | -60 ns |" in text
    summary.write_text("x" * (MIB - 100))
    github(*careless, status=1)
    assert summary.read_text().endswith("FAILED with 3 errors, 1 warning\n\n")
    github(*careless, status=1)
    assert summary.stat().st_size <= MIB


def test_a_summary_that_cannot_be_written_changes_no_verdict(github, tmp_path):
    trace = recording.frames_apart(tmp_path / "good.vcd", 200)
    assert github("check", trace, "--part", "M45PE20", status=0, summary="missing/summary.md") == []


def test_a_report_can_go_down_a_pipe(norvip, careless):
    printed = run([norvip, *careless, "--quiet", "--json", "-"], status=1).stdout
    assert json.loads(printed)["errors"] == 3


def test_a_report_on_standard_output_has_it_alone(norvip, careless):
    env = environment() | {"GITHUB_ACTIONS": "true"}
    done = run([norvip, *careless, "--json", "-"], env=env, status=1)
    assert json.loads(done.stdout)["errors"] == 3
    assert "::error title=" in done.output
    assert "FAILED with 3 errors" in done.output


def test_a_report_on_standard_output_survives_what_the_shell_writes_next(
    norvip, careless, tmp_path
):
    check = shlex.join(map(str, [norvip, *careless, "--json", "-"]))
    run(f"(echo before; {check} || echo after) > log", cwd=tmp_path)
    before, *report, after = (tmp_path / "log").read_text(encoding="utf-8").splitlines()
    assert (before, json.loads("".join(report))["errors"], after) == ("before", 3, "after")


def test_no_output_replaces_a_trace_that_comes_from_standard_input(norvip, careless, tmp_path):
    trace = careless[1].read_text()
    check = f"{shlex.quote(str(norvip))} check - --part M45PE20 --json careless.vcd < careless.vcd"
    assert "it is an input" in run(check, cwd=tmp_path, status=2).output
    assert careless[1].read_text() == trace


def test_a_check_that_is_killed_leaves_no_old_pass(norvip, tmp_path):
    trace, report = recording.frames_apart(tmp_path / "good.vcd", 200), tmp_path / "r.json"
    flags = ["--part", "M45PE20", "--quiet", "--json", report]
    run([norvip, "check", trace, *flags])
    with subprocess.Popen([norvip, "check", "-", *flags], stdin=subprocess.PIPE) as process:
        # No pipe holds this much, so the check is under way when the write returns.
        process.stdin.write(trace.read_bytes() + b"1S\n" * 4 * MIB)
        process.stdin.flush()
        process.kill()
    assert json.loads(report.read_text())["verdict"] == "incomplete"
    run([norvip, "report", report], status=2)


def test_a_hint_is_a_notice_and_leads_the_summary_if_it_explains_violations(github, tmp_path):
    found = {"time_ps": 0, "count": 1, "message": "m ##vso[task.complete]"}
    report = {
        "format": 1,
        "part": "P",
        "violations": [{"rule": "unknown-opcode", "severity": "warning", **found}],
        "hints": [
            {"rule": "status-wear", **found},
            {"rule": "spi-mode", "explains": ["unknown-opcode"], **found},
        ],
        "margins": [],
    }
    (tmp_path / "r.json").write_text(json.dumps(report))
    commands = github("report", "r.json", status=0)
    assert [command.split()[0] for command in commands] == ["::warning", "::notice", "::notice"]
    assert "##vso[" not in "".join(commands)
    rows = re.findall(r"^\| (\S+-\S+) ", (tmp_path / "summary.md").read_text("utf-8"), re.M)
    assert rows == ["spi-mode", "unknown-opcode", "status-wear"]


def test_the_manuals_waiver_file_is_read(norvip, careless, tmp_path):
    (tmp_path / "waivers.toml").write_text(code_block("docs/waivers.md", "[[waiver]]"))
    printed = run([norvip, *careless, "--waivers", "waivers.toml"], cwd=tmp_path, status=1).output
    assert "unused waiver of tSHSL at waivers.toml:3: The boot ROM" in printed
    assert "::error" not in printed
