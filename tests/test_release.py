"""Nothing that the release offers has gone or changed: see release/README.md."""

import re

import pytest

from support import PIP_VERILATOR, ROOT, run
from support.wheel import installed_wheel

RELEASE = ROOT / "tests/release"


@pytest.mark.parametrize("pinned", sorted(RELEASE.glob("*.txt")), ids=lambda path: path.stem)
def test_every_promise_is_kept(pinned, tmp_path):
    command = [installed_wheel() / "python", RELEASE / "promises.py", pinned.stem]
    offered = set(run(command, cwd=tmp_path).stdout.splitlines())
    promised = pinned.read_text().splitlines()
    assert promised
    assert [promise for promise in promised if promise not in offered] == []


def test_a_program_against_the_released_header_compiles():
    root = run([PIP_VERILATOR.command, "--getenv", "VERILATOR_ROOT"]).stdout.strip()
    folders = (f"{root}/include", f"{root}/include/vltstd", ROOT / "rtl-bridge/include")
    include = [f"-I{folder}" for folder in folders]
    run(["c++", "-std=c++17", "-fsyntax-only", *include, RELEASE / "header.cpp"])


def test_vhdl_has_its_generics_in_the_order_of_systemverilog():
    def places(name, word):
        return set(re.findall(rf"(\w+) {word} (\d+) is (\w+)", (RELEASE / name).read_text()))

    generics, parameters = places("vhdl.txt", "generic"), places("systemverilog.txt", "parameter")
    shared = {module for module, *_ in generics} & {module for module, *_ in parameters}
    assert len(shared) >= 5
    assert [each for each in generics ^ parameters if each[0] in shared] == []
