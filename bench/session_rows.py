"""What reports and violations cost, on a session driven from Rust."""

from __future__ import annotations

import functools
import tempfile
from collections.abc import Iterator

from harness import Row, best_times, cargo_example, instructions, peak_memory
from support import run

EDGES = 1_000_000


def rows() -> Iterator[Row]:
    load = cargo_example("norvip-waves", "session_load")

    def per_edge(traffic: str, *options: str) -> float:
        sizes = (EDGES, 2 * EDGES)
        once, twice = (instructions([load, traffic, size, *options]) for size in sizes)
        few, many = (int(run([load, traffic, size, "bare"]).stdout.split()[0]) for size in sizes)
        return (twice - once) / (many - few)

    with tempfile.TemporaryDirectory() as folder:
        reports = [f"json={folder}/r.json", f"junit={folder}/r.xml", f"html={folder}/r.html"]
        for traffic in ("fetch", "poll", "read"):
            extra = per_edge(traffic, "quiet=true", *reports) - per_edge(traffic, "bare")
            name = f"Session with all reports, beyond the core: {traffic}"
            yield Row(name, extra, at_most=8, unit="instr/edge")

        for name, legal, faulty, target in (
            ("on every edge", "read", "faulty-clock", 3),
            ("in every status poll", "poll", "faulty-gap", None),
        ):
            failing = functools.partial(run, [load, faulty, 20 * EDGES], status=1)
            clean, broken = best_times([load, legal, 20 * EDGES], failing)
            yield Row(f"A violation {name} / a clean run", broken / clean, at_most=target)

        outputs = [*reports, "annotate=/dev/null", "transactions=/dev/null"]
        small, large = (
            peak_memory([load, "faulty-gap", edges, *outputs], status=1)
            for edges in (EDGES, 10 * EDGES)
        )
    name = "Memory with every output on: ten times the violations"
    yield Row(name, large / small, at_most=1.1, detail=f"{large / 1e6:.1f} MB")
