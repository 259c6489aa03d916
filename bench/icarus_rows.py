"""The SystemVerilog module on Icarus, against the unchecked Verilog flash."""

from __future__ import annotations

from collections.abc import Iterable

from harness import Command, Row, best_times
from support import ROOT, icarus, installed, run


def simulation(name: str, **parameters: int) -> Command:
    sources = [ROOT / "bench/icarus_bench.v", ROOT / "bench/baseline_flash.v"]
    sources.append(installed("library") / "sv/norvip.sv")
    flags = [f"-Picarus_bench.{key}={value}" for key, value in parameters.items()]
    return icarus(f"bench-{name}", "icarus_bench", sources, flags)


def rows() -> Iterable[Row]:
    commands = [simulation("norvip"), simulation("baseline", BASELINE=1)]
    for command in commands:
        if "0 bytes were wrong" not in run(command).stdout.splitlines():
            raise AssertionError(f"{command[-1]} did not read back what it programmed")
    # The baseline spends its first moments filling its array, which is no cost of an edge.
    idle = {"PAGES": 1, "READ_PAGES": 0}
    commands += [simulation("norvip-idle", **idle), simulation("baseline-idle", BASELINE=1, **idle)]
    ours, theirs, our_start, their_start = best_times(*commands)
    yield Row(
        "SystemVerilog on Icarus / unchecked Verilog flash",
        (ours - our_start) / (theirs - their_start),
        at_most=1,
        detail=f"{ours - our_start:.2f} s and {theirs - their_start:.2f} s, without start-up",
    )
