"""Run every linter over the tracked files, and report all that fail."""

from __future__ import annotations

import argparse
import re
import subprocess
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
TOOLS = ROOT / "build/venv/bin"
VERILATOR = ROOT / "build/verilator/bin/verilator"
MODULES = Path("rtl-bridge/sv/norvip.sv")

Command = list[object]


@cache
def tracked(*patterns: str) -> list[Path]:
    """The files of the repository that match, as paths from its root."""
    command = ["git", "ls-files", "--cached", "--others", "--exclude-standard", *patterns]
    names = subprocess.check_output(command, cwd=ROOT, text=True).splitlines()
    return [Path(name) for name in names if (ROOT / name).exists()]


def verilate(design: Path, *flags: object) -> Command:
    """A Verilator command for one file; the modules it uses are found by their file names."""
    folders = sorted({source.parent for source in tracked("*.sv", "*.v")})
    search = [word for folder in [design.parent, *folders] for word in ("-y", folder)]
    return [VERILATOR, "--quiet", "--timing", *flags, *search, design, MODULES]


def rust() -> Iterator[Command]:
    yield ["cargo", "fmt", "--all", "--check"]
    yield ["cargo", "clippy", "--workspace", "--all-targets", "--all-features", "--", "-Dwarnings"]


def python() -> Iterator[Command]:
    yield [TOOLS / "ruff", "check", "--quiet"]
    yield [TOOLS / "ruff", "format", "--quiet", "--diff"]
    mypy = ["env", "MYPYPATH=python:tests", TOOLS / "mypy", "--strict", "--no-error-summary"]
    yield [*mypy, "-p", "norvip", "-p", "cocotbext.norvip"]
    # Each of these folders is a set of top-level modules of its own.
    sources = tracked("scripts/*.py", "bench/*.py", "examples/*.py", ":(glob)python/*.py")
    for folder in sorted({source.parent for source in sources}):
        yield [*mypy, *(source for source in sources if source.parent == folder)]


def verilog() -> Iterator[Command]:
    # Those modules are never a top; they are linted in the testbenches that use them.
    for design in tracked("*.sv", "*.v", f":!{MODULES}"):
        yield verilate(design, "--lint-only", "-Wall")


def vhdl() -> Iterator[Command]:
    library = ROOT / "build/lint/vhdl"
    library.mkdir(parents=True, exist_ok=True)
    # The entities come first, since the testbenches use them.
    sources = [*tracked("rtl-bridge/*.vhd"), *tracked("examples/*.vhd")]
    for standard in ("93c", "08"):
        yield [
            "ghdl",
            "-a",
            f"--std={standard}",
            f"--workdir={library}",
            "-Wunused",
            "-Werror",
            *sources,
        ]


def cpp() -> Iterator[Command]:
    root = subprocess.check_output([VERILATOR, "--getenv", "VERILATOR_ROOT"], text=True).strip()
    models = ROOT / "build/lint"
    # The shim's C++ is compiled with -Werror under clippy: see its build.rs.
    for source in tracked("*.cpp", ":!rtl-bridge"):
        for top in re.findall(r'#include "V(\w+)\.h"', (ROOT / source).read_text()):
            (design, *_) = tracked(f"{source.parent}/{top}.sv") or tracked(f"*/{top}.sv")
            yield verilate(design, "--cc", "--trace", "--pins-inout-enables", "--Mdir", models)
        yield [
            *("c++", "-std=c++20", "-fsyntax-only", "-DVM_TRACE=1", "-Wall", "-Wextra", "-Werror"),
            *("-isystem", f"{root}/include", "-isystem", f"{root}/include/vltstd"),
            *("-isystem", models, "-Irtl-bridge/include", source),
        ]


def main() -> None:
    languages = {language.__name__: language for language in (rust, python, verilog, vhdl, cpp)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("language", nargs="?", choices=list(languages), help="default: all")
    only = parser.parse_args().language
    failed = []
    for name in [only] if only else languages:
        print(f"linting {name}", flush=True)
        for command in languages[name]():
            words = [str(word) for word in command]
            if subprocess.run(words, cwd=ROOT, check=False).returncode:
                failed.append(" ".join(words))
    if failed:
        sys.exit("\n  ".join(["error: these failed:", *failed]))


if __name__ == "__main__":
    main()
