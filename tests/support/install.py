"""The install folder that `make` stages, built piece by piece as tests ask for it."""

from __future__ import annotations

import sys
from pathlib import Path

from .commands import BUILD, PROFILE, ROOT, once, run

INSTALL = BUILD / ("install" if PROFILE == "release" else f"install-{PROFILE}")


@once
def installed(part: str) -> Path:
    """Bring "library" or "command" up to date, and return the install folder."""
    run([sys.executable, ROOT / "scripts/stage.py", INSTALL, part])
    return INSTALL


def norvip() -> Path:
    """The `norvip` command."""
    return installed("command") / "bin/norvip"
