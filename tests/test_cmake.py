"""Users' projects outside the checkout, built from the lines of docs/build-systems.md."""

import json
import re
import shutil

import pytest

from support import (
    DEBIAN_VERILATOR,
    PIP_VERILATOR,
    ROOT,
    code_block,
    environment,
    installed,
    run,
)
from support.simulators import stock_verilator
from support.target import own_target
from support.wheel import installed_wheel


def lines(containing):
    return code_block("docs/build-systems.md", containing)


@pytest.fixture
def project(tmp_path):
    shutil.copytree(ROOT / "examples/spi", tmp_path / "rtl")
    (tmp_path / "main.cpp").write_text(code_block("docs/cpp.md", "int main()"))
    return tmp_path


def check_the_self_test_ran(project):
    report = json.loads((project / "flash.json").read_text())
    assert report["violations"] == []
    assert {"tCLQV", "tRDP"} <= {margin["rule"] for margin in report["margins"]}


def cmake_lists(verilator):
    text = lines("project(testbench")
    if verilator == PIP_VERILATOR:
        return "".join(text.splitlines(keepends=True)[:-2]) + lines("add_custom_command")
    return text


def test_a_plain_verilator_command(project, verilator):
    run(lines("verilator --cc --exe"), cwd=project, env=verilator.environment(installed_wheel()))
    check_the_self_test_ran(project)


def test_find_package(project, verilator):
    (project / "CMakeLists.txt").write_text(cmake_lists(verilator))
    run(lines("cmake -B build"), cwd=project, env=verilator.environment(installed_wheel()))
    check_the_self_test_ran(project)


def test_fetch_content(project, tmp_path_factory):
    # A repository of the files as they are now, committed or not.
    origin = tmp_path_factory.mktemp("origin")
    git = ["git", f"--git-dir={origin}", f"--work-tree={ROOT}", "-c", "user.name=test"]
    run(["git", "init", "--bare", "--initial-branch=main", origin])
    run([*git, "add", "--all"])
    run([*git, "-c", "user.email=test@localhost", "commit", "--message=snapshot"])

    env = DEBIAN_VERILATOR.environment()
    env.update(own_target(tmp_path_factory.mktemp("target")), NORVIP_PROFILE="dev")
    for verilator in [DEBIAN_VERILATOR, PIP_VERILATOR]:
        text = re.sub(r"find_package\(norvip.*\n", lines("FetchContent"), cmake_lists(verilator))
        (project / "CMakeLists.txt").write_text(text)
        env["PATH"] = verilator.environment()["PATH"]
        run(["cmake", "-B", "build", f"-DNORVIP_URL={origin.as_uri()}"], cwd=project, env=env)
        run("cmake --build build -j 2; build/testbench", cwd=project, env=env)
        check_the_self_test_ran(project)
        (project / "flash.json").unlink()


TESTBENCH = """
`timescale 1ns / 1ps
module tb;
  logic s = 1;
  wire q;
  norvip_spi_flash #(.PART("M45PE20-75")) flash (
      .S(s), .C(1'b0), .D(1'b0), .Q(q), .W(1'b1), .RESET(1'b1), .HOLD(1'b1));
  initial begin
    repeat (4) #140 s = !s;
    #100 $finish;
  end
endmodule
"""


@pytest.mark.parametrize("tool", ["icarus", "verilator"])
def test_fusesoc(tmp_path, tool):
    (tmp_path / "tb.sv").write_text(TESTBENCH)
    (tmp_path / "testbench.core").write_text(lines("CAPI=2"))
    command = lines("fusesoc --cores-root").replace("--tool verilator", f"--tool {tool}")
    command = lines("export MAKEFLAGS") + command
    env = {**stock_verilator().environment(installed_wheel()), "HOME": str(tmp_path)}
    assert re.search(r"tSHSL +140 ns", run(command, cwd=tmp_path, env=env).output)


@pytest.mark.parametrize("tool", ["icarus", "verilator"])
def test_fusesoc_with_a_flow(tmp_path, tool):
    (tmp_path / "tb.sv").write_text(TESTBENCH)
    core = lines("CAPI=2").partition("    tools:")[0] + lines("flow: sim")
    (tmp_path / "testbench.core").write_text(core.replace("tool: verilator", f"tool: {tool}"))
    command = lines("fusesoc --cores-root").replace("--tool verilator ", "")
    env = {**DEBIAN_VERILATOR.environment(installed_wheel()), "HOME": str(tmp_path)}
    assert re.search(r"tSHSL +140 ns", run(command, cwd=tmp_path, env=env).output)


def test_the_packages_carry_the_version_of_the_command(norvip):
    version = run([norvip, "--version"]).stdout.split()[-1]
    folder = installed("library")
    assert f"VERSION {version})" in (folder / "cmake/norvip-config-version.cmake").read_text()
    assert f"::norvip:{version}\n" in (folder / "norvip.core").read_text()


def test_config_finds_the_staged_folder(norvip):
    folder = installed("library")
    answer = run([norvip, "config", "--cflags", "--libs"]).stdout
    assert answer == f"-I{folder}/include -fcoroutines {folder}/lib/libnorvip.a\n"


def test_config_names_a_file_that_is_missing(norvip, tmp_path):
    env = {**environment(), "NORVIP_HOME": str(tmp_path)}
    result = run([norvip, "config", "--sv"], env=env, status=2)
    assert result.stdout == ""
    assert f"{tmp_path} holds no sv/norvip.sv" in result.stderr
