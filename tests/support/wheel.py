"""The wheel, built once a run and installed as a user would."""

from __future__ import annotations

import shutil
import tempfile
from pathlib import Path

from .commands import BUILD, PROFILE, VENV, once, run


@once
def wheel() -> Path:
    """Build the wheel with `make wheel`."""
    folder = BUILD / f"wheel-{PROFILE}"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as fresh:
        run(["make", "wheel", f"DIST={fresh}", "MATURIN_FLAGS=--compression-level=1"])
        (built,) = Path(fresh).glob("*.whl")
        return Path(shutil.move(built, folder / built.name))


def installed_wheel(venv: Path = VENV) -> Path:
    """Install the wheel into a virtual environment, and return that one's folder of commands."""
    return _install(venv)


@once
def _install(venv: Path) -> Path:
    pip = [venv / "bin/python", "-m", "pip", "install", "--quiet", "--no-index"]
    run([*pip, "--force-reinstall", wheel()])
    return venv / "bin"
