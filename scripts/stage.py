"""Build norvip with cargo and lay it out as an install folder.

library   include/, lib/, sv/, vhdl/, cmake/ and norvip.core: what simulators use
command   bin/norvip
"""

from __future__ import annotations

import argparse
import filecmp
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BRIDGE = ROOT / "rtl-bridge"


# Cargo gives these the features that `cargo test` does, so the tests compile each crate only once.
AS_TESTED = ("build", "--lib", "--bins", "--examples")


def cargo(profile: str, kind: str, *arguments: str) -> list[Path]:
    """Run cargo, and return the files of the one target of this kind, as "staticlib" or "bin"."""
    arguments = AS_TESTED if profile == "dev" else arguments
    command = [os.environ.get("CARGO", "cargo"), *arguments, "--profile", profile]
    command.append("--message-format=json-render-diagnostics")
    try:
        done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=False)
    except FileNotFoundError:
        sys.exit("error: cargo is not on PATH\n  help: install Rust 1.95 or later")
    if done.returncode:
        sys.exit(done.returncode)
    messages = [json.loads(line) for line in done.stdout.splitlines() if line.startswith("{")]
    built = [message for message in messages if message["reason"] == "compiler-artifact"]
    (wanted,) = (message for message in built if kind in message["target"]["kind"])
    return [Path(name) for name in wanted["filenames"] if not name.endswith(".rlib")]


def place(source: Path, target: Path) -> None:
    """Copy a file in one step, unless it is there already: make then rebuilds nothing."""
    if target.exists() and filecmp.cmp(source, target, shallow=False):
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f".{target.name}.{os.getpid()}")
    shutil.copy(source, partial)
    partial.replace(target)


def library(folder: Path, profile: str) -> None:
    # Without the Rust library among its outputs, the build can use link-time optimisation.
    alone = ("rustc", "-p", "norvip-bridge", "--crate-type=staticlib,cdylib")
    for built in cargo(profile, "staticlib", *alone):
        place(built, folder / "lib" / ("libnorvip.a" if built.suffix == ".a" else "norvip.vpi"))
    for name in ("include", "cmake", "sv", "vhdl"):
        for source in (BRIDGE / name).glob("*"):
            place(source, folder / name / source.name)
    place(BRIDGE / "norvip.core", folder / "norvip.core")


def command(folder: Path, profile: str) -> None:
    (built,) = cargo(profile, "bin", "build", "-p", "norvip-cli", "--bin", "norvip")
    place(built, folder / "bin/norvip")


def main() -> None:
    parts = {part.__name__: part for part in (library, command)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", metavar="part", help="default: all of them")
    parser.add_argument("--profile", default=os.environ.get("NORVIP_PROFILE", "release"))
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        if name not in parts:
            parser.error(f"unknown part {name!r}; choose from {', '.join(parts)}")
        parts[name](arguments.folder.resolve(), arguments.profile)


if __name__ == "__main__":
    main()
