"""What an edge costs in the model alone, with every check on."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from harness import Row, best_times, cargo_example, instructions, peak_memory
from support import run

EDGES = 1_000_000


def edges_played(program: Path, scenario: str) -> int:
    return int(run([program, scenario, EDGES, "none"]).stdout.split()[0])


def allocations(program: Path, scenario: str, edges: int) -> int:
    output = run(["valgrind", program, scenario, edges, "step"]).output
    (count,) = re.findall(r"total heap usage: ([\d,]+) allocs", output)
    return int(count.replace(",", ""))


def rows() -> Iterator[Row]:
    program = cargo_example("norvip", "edges")
    for name, scenario, mode, target in (
        ("long read", "read", "step", 25),
        ("page programs", "program", "step", 25),
        ("long quad read", "quad", "step", None),
        ("long read, with a violation on every edge", "violate", "step", None),
        ("long read, with outputs and deadline", "read", "poll", None),
    ):
        model, loop = (instructions([program, scenario, EDGES, how]) for how in (mode, "none"))
        cost = (model - loop) / edges_played(program, scenario)
        yield Row(f"Core, {name}", cost, at_most=target, unit="instr/edge")

    short, long = (allocations(program, "read", edges) for edges in (100_000, 1_100_000))
    yield Row("Core, allocations in 10^6 more edges", long - short, at_most=0, unit="calls")

    small, large = ([program, "read", edges, "step"] for edges in (10**7, 10**8))
    quick, slow = best_times(small, large, rounds=3)
    detail = f"{slow * 10:.1f} ns an edge"
    yield Row("Core, time of 10^8 edges / 10^7", slow / quick, at_most=11, detail=detail)
    peak = peak_memory(large)
    detail = f"{peak / 1e6:.1f} MB"
    yield Row("Core, memory of the same", peak / peak_memory(small), at_most=1.1, detail=detail)

    starts = ([program, "start", 200, size] for size in ("256KiB", "16MiB"))
    tiny, huge = best_times(*starts, rounds=20)
    yield Row("Starting a 16 MiB part / the same part at 256 KiB", huge / tiny, at_most=1.2)
