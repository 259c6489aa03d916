"""Rows of the benchmark table, and ways to measure a command."""

from __future__ import annotations

import json
import re
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from support import PROFILE, run

Command = Sequence[object]


@dataclass(frozen=True)
class Row:
    """One measured figure, such as Row("norvip / no flash", 1.18, at_most=1.25)."""

    name: str
    figure: float
    at_most: float | None = None
    at_least: float | None = None
    unit: str = "x"
    detail: str = ""

    @property
    def target(self) -> str:
        bounds = ((">=", self.at_least), ("<=", self.at_most))
        return " ".join(f"{sign} {bound:g}" for sign, bound in bounds if bound is not None)

    @property
    def met(self) -> bool:
        high = self.at_most is not None and self.figure > self.at_most
        low = self.at_least is not None and self.figure < self.at_least
        return not (high or low)


def cargo_example(package: str, name: str) -> Path:
    """Build an example program of a crate as norvip itself is built, and return it."""
    build = ["cargo", "build", "--profile", PROFILE, "-p", package, "--example", name]
    output = run([*build, "--message-format=json"]).stdout
    programs = (json.loads(line).get("executable") for line in output.splitlines())
    return Path(next(program for program in programs if program))


def best_times(*jobs: Command | Callable[[], object], rounds: int = 5) -> list[float]:
    """The shortest time of each command or function, in seconds.

    The jobs take turns, so that a slow spell of the machine falls on all of them.
    """
    best = [float("inf")] * len(jobs)
    for _ in range(rounds):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            _ = job() if callable(job) else run(job)
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def instructions(command: Command, status: int = 0) -> int:
    """How many machine instructions a command executes, counted by callgrind."""
    with tempfile.TemporaryDirectory() as folder:
        counts = Path(folder) / "callgrind.out"
        callgrind = ["valgrind", "--tool=callgrind", f"--callgrind-out-file={counts}"]
        run([*callgrind, *command], status=status)
        (total,) = re.findall(r"^summary: (\d+)", counts.read_text(), re.MULTILINE)
    return int(total)


def peak_memory(command: Command, status: int = 0) -> int:
    """The largest resident size of a command, in bytes."""
    with tempfile.TemporaryDirectory() as folder:
        figure = Path(folder) / "peak"
        run(["/usr/bin/time", "--quiet", "--format=%M", "-o", figure, *command], status=status)
        return int(figure.read_text()) * 1024
