"""The package as pip installs it, outside the checkout."""

import json
import platform
import shutil
import sys
import zipfile
from pathlib import Path

import pytest

from support import ROOT, VENV, code_block, environment, run
from support.target import own_target
from support.wheel import installed_wheel, wheel


class User:
    """Somebody with an empty virtual environment, Debian's simulators, and no Rust."""

    def __init__(self, folder):
        self.venv = folder / "venv"
        run([sys.executable, "-m", "venv", "--without-pip", self.venv])
        outer = {name: text for name, text in environment().items() if "NORVIP" not in name}
        self.env = {**outer, "PATH": f"{self.venv}/bin:/usr/bin:/bin", "MAKEFLAGS": ""}
        if shutil.which("cargo", path=self.env["PATH"]):
            (self.venv / "bin/cargo").symlink_to("/bin/false")

    def install(self, *arguments, env=None):
        pip = [VENV / "bin/python", "-m", "pip", "--python", self.venv / "bin/python", "install"]
        run([*pip, "--quiet", "--no-index", "--ignore-installed", *arguments], env=env or self.env)

    def borrow_tools(self):
        """Show the tests' own cocotb and maturin, after what is installed here."""
        (packages,) = self.venv.glob("lib/*/site-packages")
        (tools,) = VENV.glob("lib/*/site-packages")
        (packages / "tools.pth").write_text(f"{tools}\n")
        config = self.venv / "bin/cocotb-config"
        config.write_text(f'#!/bin/sh\nexec "{self.venv}/bin/python" -m cocotb_tools.config "$@"\n')
        config.chmod(0o755)

    def run(self, command, folder, status=0):
        return run(command, cwd=folder, env=self.env, status=status).output

    def follow(self, page, mark, folder):
        """Run lines of the manual, and return the one report that they leave."""
        self.run(code_block(f"docs/{page}.md", mark), folder)
        (report,) = folder.glob("*.json")
        return json.loads(report.read_text())


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    user = User(tmp_path_factory.mktemp("user"))
    user.install(wheel())
    return user


def test_one_wheel_serves_every_python_and_every_route():
    assert "-cp39-abi3-manylinux_" in wheel().name
    if platform.libc_ver() == ("glibc", "2.36"):
        assert "manylinux_2_34" in wheel().name, "one from Debian 12 must install on RHEL 9"
    with zipfile.ZipFile(wheel()) as archive:
        names = set(archive.namelist())
        assert archive.read("norvip/share/lib/libnorvip.a").startswith(b"!<arch>")
        assert archive.read("norvip/share/lib/norvip.vpi").startswith(b"\x7fELF")
    assert {"norvip/py.typed", "cocotbext/norvip/py.typed", "norvip/_native.pyi"} <= names
    assert {"norvip/share/include/norvip.hpp", "norvip/share/norvip.core"} <= names
    assert "cocotbext/__init__.py" not in names


def test_the_command_finds_the_files_beside_it(user, tmp_path):
    for flag in ("--sv", "--vhdl", "--libs", "--vpi-dir", "--cmake-dir", "--core-dir"):
        assert Path(user.run(["norvip", "config", flag], tmp_path).split()[0]).is_relative_to(
            user.venv
        )


def test_python(user, tmp_path):
    user.run(["python", "-c", code_block("docs/python.md", "flash.transfer([0x06])")], tmp_path)


@pytest.mark.parametrize("mark", ["iverilog -o", "verilator --binary"])
def test_systemverilog(user, mark, tmp_path):
    shutil.copy(ROOT / "examples/sv/testbench.v", tmp_path)
    assert user.follow("systemverilog", mark, tmp_path)["verdict"] == "passed"


def test_vhdl(user, tmp_path):
    shutil.copy(ROOT / "examples/vhdl/testbench.vhd", tmp_path)
    assert user.follow("vhdl", "ghdl -a", tmp_path)["verdict"] == "passed"


def test_cpp(user, tmp_path):
    shutil.copytree(ROOT / "examples/spi", tmp_path / "rtl")
    (tmp_path / "main.cpp").write_text(code_block("docs/cpp.md", "int main()"))
    assert user.follow("build-systems", "verilator --cc --exe", tmp_path)["verdict"] == "passed"


def test_cocotb_and_a_check_of_its_trace(user, tmp_path):
    user.borrow_tools()
    where = "import norvip, cocotbext.norvip as ext; print(norvip.__file__, ext.__file__)"
    files = user.run(["python", "-c", where], tmp_path).split()
    assert [Path(name).is_relative_to(user.venv) for name in files] == [True, True]

    for name in ("cocotb", "spi"):
        shutil.copytree(ROOT / "examples" / name, tmp_path / name)
    example = tmp_path / "cocotb"
    assert "TESTS=5 PASS=5" in user.run("make TESTS=test_controller", example)
    check = "norvip check flash.vcd --busy-scale 0.001 --part"
    user.run(f"{check} M45PE20-75", example)
    assert "error[fC]" in user.run(f"{check} M45PE20-25", example, status=1)
    user.run(f"{check} M45PE21", example, status=2)


def test_installed_from_a_git_url(tmp_path):
    """pip clones and builds the sources. Only the compiled dependencies are reused."""
    repository = tmp_path / "repository"
    for name in run("git ls-files --cached --others --exclude-standard").stdout.splitlines():
        if (ROOT / name).is_file():
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, repository / name)
    commit = "git -c user.name=test -c user.email=test@example.com commit -qm Snapshot"
    run(f"git init -q && git add . && {commit}", cwd=repository)

    user = User(tmp_path)
    user.borrow_tools()
    env = {
        **environment(VENV / "bin"),
        "MATURIN_PEP517_ARGS": "--profile dev --compression-level 1",
        **own_target(tmp_path / "target"),
    }
    user.install("--no-build-isolation", f"git+{repository.as_uri()}", env=env)
    for folder in (repository, tmp_path / "target"):
        shutil.rmtree(folder)
    test_the_command_finds_the_files_beside_it(user, tmp_path)
    test_systemverilog(user, "iverilog -o", tmp_path)


def test_the_stubs_match_the_module(tmp_path):
    run([installed_wheel() / "python", "-m", "mypy.stubtest", "norvip"], cwd=tmp_path)
