"""What an edge costs in the model alone, with every check and hint on."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from harness import Row, best_times, cargo_example, instructions, peak_memory
from support import run

EDGES = 1_000_000

# The name of a row, its traffic in traffic.rs, and its target.
TRAFFIC = (
    ("4-byte quad fetches", "fetch", 50),
    ("status polling", "poll", 40),
    ("long read", "read", 25),
    ("long quad read", "quad-read", 25),
    ("long QPI read", "qpi-read", 25),
    ("long DTR read", "dtr-read", 25),
    ("page programs", "program", 25),
    ("quad page programs", "quad-program", 25),
    ("QPI page programs", "qpi-program", 25),
    ("DTR page programs", "dtr-program", 25),
    ("long read, with a violation on every edge", "faulty-clock", None),
)


def cost(program: Path, traffic: str, mode: str = "step") -> float:
    model, loop = (instructions([program, traffic, EDGES, how]) for how in (mode, "none"))
    return (model - loop) / int(run([program, traffic, EDGES, "none"]).stdout.split()[0])


def allocations(program: Path, traffic: str, edges: int) -> int:
    output = run(["valgrind", program, traffic, edges, "step"]).output
    (count,) = re.findall(r"total heap usage: ([\d,]+) allocs", output)
    return int(count.replace(",", ""))


def rows() -> Iterator[Row]:
    program = cargo_example("norvip", "edges")
    for name, traffic, target in TRAFFIC:
        yield Row(f"Core, {name}", cost(program, traffic), at_most=target, unit="instr/edge")
    asking = cost(program, "read", "poll")
    yield Row("Core, long read, with outputs and deadline", asking, unit="instr/edge")

    short, long = (allocations(program, "fetch", edges) for edges in (100_000, 1_100_000))
    yield Row("Core, allocations in 10^6 more edges", long - short, at_most=0, unit="calls")

    small, large = ([program, "fetch", edges, "step"] for edges in (10**7, 10**8))
    quick, slow = best_times(small, large, rounds=3)
    detail = f"{slow * 10:.1f} ns an edge"
    yield Row("Core, time of 10^8 edges / 10^7", slow / quick, at_most=11, detail=detail)
    peak = peak_memory(large)
    detail = f"{peak / 1e6:.1f} MB"
    yield Row("Core, memory of the same", peak / peak_memory(small), at_most=1.1, detail=detail)

    starts = ([program, "start", 200, size] for size in ("256KiB", "256MiB"))
    tiny, huge = best_times(*starts, rounds=20)
    yield Row("Starting a 256 MiB part / the same part at 256 KiB", huge / tiny, at_most=1.2)
