"""Running commands, and where things are."""

from __future__ import annotations

import fcntl
import functools
import os
import pickle
import re
import shlex
import shutil
import signal
import subprocess
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
VENV = BUILD / "venv"
VENV_COCOTB1 = BUILD / "venv-cocotb1"
PROFILE = os.environ.get("NORVIP_PROFILE", "release")
# Building a Verilated model takes the tests far longer than running it does. Verilator's own
# library stays optimised, since ccache shares it.
_LINKER = " USER_LDFLAGS=-fuse-ld=gold" if shutil.which("ld.gold") else ""
MAKE_VARIABLES = f"OPT_FAST=-O0{_LINKER}" if PROFILE == "dev" else ""

T = TypeVar("T")


@dataclass(frozen=True)
class Result:
    """How a command ended."""

    status: int
    stdout: str
    stderr: str

    @property
    def output(self) -> str:
        return self.stdout + self.stderr


def once(build: Callable[..., T]) -> Callable[..., T]:
    """Like `functools.cache`, across all the processes of one run of pytest."""

    @functools.cache
    @functools.wraps(build)
    def built(*arguments: object) -> T:
        this_run = os.environ.get("PYTEST_XDIST_TESTRUNUID")
        if this_run is None:
            return build(*arguments)
        record = BUILD / "once" / re.sub(r"\W", "_", f"{build.__name__}{arguments}")[-200:]
        record.parent.mkdir(parents=True, exist_ok=True)
        with record.open("a+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            results: dict[str, T] = pickle.loads(record.read_bytes() or pickle.dumps({}))
            if this_run not in results:
                results = {this_run: build(*arguments)}
                record.write_bytes(pickle.dumps(results))
            return results[this_run]

    return built


def environment(*first_on_path: Path) -> dict[str, str]:
    """The environment for a command: with ccache, and free of an outer make or CI job."""
    outer = ("GITHUB_", "MAKEFLAGS", "MAKELEVEL", "MFLAGS", "VERILATOR_")
    env = {name: value for name, value in os.environ.items() if not name.startswith(outer)}
    env["PATH"] = os.pathsep.join([*map(str, first_on_path), env["PATH"], "/usr/sbin"])
    env["MAKEFLAGS"] = MAKE_VARIABLES
    env["CCACHE_DIR"] = str(BUILD / "ccache")
    env["OBJCACHE"] = env["CMAKE_CXX_COMPILER_LAUNCHER"] = "ccache"
    return env


def run(
    command: str | Sequence[object],
    *,
    cwd: Path = ROOT,
    env: Mapping[str, str] | None = None,
    status: int | None = 0,
    timeout: float = 1200,
) -> Result:
    """Run a list of words, or a shell script, and check its exit status unless that is None."""
    words = ["bash", "-ec", command] if isinstance(command, str) else [str(w) for w in command]
    with subprocess.Popen(
        words,
        cwd=cwd,
        env=environment() if env is None else env,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        errors="replace",
        start_new_session=True,
    ) as process:
        try:
            stdout, stderr = process.communicate(timeout=timeout)
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    result = Result(process.returncode, stdout, stderr)
    if status is not None and result.status != status:
        raise AssertionError(
            f"`{shlex.join(words)}` exited with {result.status}, not {status}\n"
            f"{stdout[-6000:]}{stderr[-6000:]}"
        )
    return result
