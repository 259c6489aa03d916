"""A folder of its own for cargo to build a copy of the sources in."""

from __future__ import annotations

import fcntl
import re
import shutil
from pathlib import Path

from .commands import ROOT


def own_target(target: Path) -> dict[str, str]:
    """Fill a folder with the dependencies compiled so far, and return cargo's variables for it.

    Two builds of our crates in one folder would replace each other's libnorvip_bridge.a, while a
    test beside them packs or copies it.
    """

    def unwanted(folder: str, names: list[str]) -> list[str]:
        wanted = r"lib|.*\.d$" if folder.endswith("deps") else ""
        return [name for name in names if "norvip" in name or not re.match(wanted, name)]

    built = ROOT / "target/debug"
    if built.is_dir():
        with (built / ".cargo-lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            for name in (".fingerprint", "build", "deps"):
                shutil.copytree(built / name, target / "debug" / name, ignore=unwanted)
    return {"CARGO_TARGET_DIR": str(target), "CARGO_INCREMENTAL": "0"}
