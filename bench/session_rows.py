"""What violations and output files cost, on a session driven from Rust."""

from __future__ import annotations

import functools
import tempfile
from collections.abc import Iterator

from harness import Row, best_times, cargo_example, instructions, peak_memory
from support import run

# Half a clock period and the gap between frames, in picoseconds.
LEGAL, EVERY_EDGE, EVERY_FRAME = (20_000, 200_000), (3_000, 200_000), (20_000, 40_000)


def rows() -> Iterator[Row]:
    load = cargo_example("norvip-waves", "session_load")

    def per_edge(*options: str) -> float:
        once, twice = (instructions([load, n, 4096, *LEGAL, *options]) for n in (4, 8))
        return (twice - once) / (4 * 16 * 4100)

    bare = per_edge("bare")
    for name, options in (("no outputs", []), ("a JSON report", ["json=/dev/null"])):
        extra = per_edge("quiet=true", *options) - bare
        yield Row(f"Session with {name}, beyond the model alone", extra, unit="instr/edge")

    for name, frames, size, faulty in (
        ("on every edge", 400, 4096, EVERY_EDGE),
        ("in every frame", 200_000, 1, EVERY_FRAME),
    ):
        command = [load, frames, size, *faulty]
        clean, broken = best_times(
            [load, frames, size, *LEGAL], functools.partial(run, command, status=1)
        )
        yield Row(f"A violation {name} / a clean run", broken / clean, at_most=3)

    with tempfile.TemporaryDirectory() as folder:
        outputs = [f"json={folder}/r.json", f"html={folder}/r.html"]
        outputs += ["annotate=/dev/null", "transactions=/dev/null"]
        small, large = (
            peak_memory([load, frames, 1, EVERY_EDGE[0], EVERY_FRAME[1], *outputs], status=1)
            for frames in (20_000, 200_000)
        )
    name = "Memory with every output on: ten times the violations"
    yield Row(name, large / small, at_most=1.1, detail=f"{large / 1e6:.1f} MB")
