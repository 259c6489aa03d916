"""The wheel, built once a run and installed as a user would."""

from __future__ import annotations

import shutil
import tempfile
from functools import cache
from pathlib import Path

from .commands import BUILD, PROFILE, VENV, environment, run


@cache
def wheel() -> Path:
    """Build the wheel with maturin."""
    folder = BUILD / f"wheel-{PROFILE}"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as fresh:
        command = ["maturin", "build", "--profile", PROFILE, "--out", fresh]
        run([*command, "--compression-level", 1], env=environment(VENV / "bin"))
        (built,) = Path(fresh).glob("*.whl")
        return Path(shutil.move(built, folder / built.name))


@cache
def installed_wheel(venv: Path = VENV) -> Path:
    """Install the wheel into a virtual environment, and return that one's folder of commands."""
    pip = [venv / "bin/python", "-m", "pip", "install", "--quiet", "--no-index"]
    run([*pip, "--force-reinstall", wheel()])
    return venv / "bin"
