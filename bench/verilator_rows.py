"""The C++ header on Verilator: against no flash, an unchecked flash, and Verilator's own trace."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from harness import Command, Row, best_times, instructions
from support import ROOT, VERILATORS, Verilator

BENCH = ROOT / "bench"
# Many short runs give a steadier best time than a few long ones.
EDGES, ROUNDS = 3_200_000, 15
COUNTED_EDGES = 112_000
# A run this long has paid for all that is done once, such as the diagrams. It is taken off.
FIRST_EDGES = 168_000


@dataclass(frozen=True)
class Cost:
    """Of one SCK edge, without the program's start and end."""

    seconds: float
    instructions: float


def costs(edges_each: int, *programs: Command) -> list[Cost]:
    """Measure programs whose first argument is a count of things with so many edges each."""

    def runs(edges: int) -> list[Command]:
        counts = (FIRST_EDGES // edges_each, (FIRST_EDGES + edges) // edges_each)
        return [[program, count, *words] for program, *words in programs for count in counts]

    times = best_times(*runs(EDGES), rounds=ROUNDS)
    counted = [instructions(command) for command in runs(COUNTED_EDGES)]
    return [
        Cost((times[at + 1] - times[at]) / EDGES, (counted[at + 1] - counted[at]) / COUNTED_EDGES)
        for at in range(0, len(times), 2)
    ]


def ratio(name: str, ours: Cost, theirs: Cost, at_most: float) -> Row:
    detail = (
        f"{ours.seconds * 1e9:.1f} and {theirs.seconds * 1e9:.1f} ns, "
        f"{ours.instructions:.0f} and {theirs.instructions:.0f} instructions an SCK edge"
    )
    return Row(name, ours.seconds / theirs.seconds, at_most=at_most, detail=detail)


def fetch_rows(verilator: Verilator, stem: str) -> Iterator[Row]:
    sources = [BENCH / "fetch_top.sv", BENCH / "fetch_main.cpp"]
    program = verilator.build("bench-fetch", "fetch_top", sources)
    bare, baseline, checked = costs(
        56, [program, "bare"], [program, "baseline"], [program, "norvip", stem]
    )
    name = f"C++ on {verilator.name}, quad fetches"
    yield ratio(f"{name} / no flash", checked, bare, 1.9)
    yield ratio(f"{name} / unchecked C++ flash", checked, baseline, 1.25)


def build_example(verilator: Verilator, name: str, *flags: str) -> Path:
    sources = [BENCH / "verilator_top.sv", BENCH / "verilator_main.cpp"]
    search = ["-y", ROOT / "examples/spi", "-y", BENCH, "--timescale", "1ns/1ps"]
    return verilator.build(f"bench-{name}", "verilator_top", sources, [*search, *flags])


def example_rows(verilator: Verilator, stem: str) -> Iterator[Row]:
    plain = build_example(verilator, "plain")
    bare, checked, baseline, annotated, traced = costs(
        16,
        [plain, "bare"],
        [plain, "norvip", stem],
        [build_example(verilator, "baseline", "-GBASELINE=1"), "bare"],
        [plain, "annotate", stem],
        [build_example(verilator, "trace", "--trace", "--no-trace-params"), "trace", stem],
    )
    name = f"C++ on {verilator.name}"
    yield ratio(f"{name}, example / no flash", checked, bare, 1.25)
    yield ratio(f"{name}, example / unchecked Verilog flash", checked, baseline, 1)
    yield ratio(f"{name}, annotated VCD / --trace of the pins", annotated, traced, 1)


def rows() -> Iterator[Row]:
    """norvip always writes its JSON, JUnit and HTML reports."""
    for verilator in VERILATORS:
        with tempfile.TemporaryDirectory() as folder:
            yield from fetch_rows(verilator, f"{folder}/flash")
            yield from example_rows(verilator, f"{folder}/flash")
