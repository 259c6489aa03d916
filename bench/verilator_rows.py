"""The C++ header on Verilator: against no flash, an unchecked flash, and Verilator's own trace."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import Row, best_times
from support import ROOT, VERILATORS, Verilator

# Many short runs give a steadier best time than a few long ones.
BYTES, ROUNDS = 200_000, 20
EDGES = 16 * BYTES


def build(verilator: Verilator, name: str, *flags: str) -> Path:
    sources = [ROOT / "bench/verilator_top.sv", ROOT / "bench/verilator_main.cpp"]
    search = ["-y", ROOT / "examples/spi", "-y", ROOT / "bench", "--timescale", "1ns/1ps"]
    return verilator.build(f"bench-{name}", "verilator_top", sources, [*search, *flags])


def ratio(name: str, ours: float, theirs: float, at_most: float | None) -> Row:
    detail = f"{ours / EDGES * 1e9:.1f} and {theirs / EDGES * 1e9:.1f} ns an SCK edge"
    return Row(name, ours / theirs, at_most=at_most, detail=detail)


def rows() -> Iterator[Row]:
    for verilator in VERILATORS:
        plain = build(verilator, "plain")
        verilog = build(verilator, "baseline", "-GBASELINE=1")
        tracing = build(verilator, "trace", "--trace", "--no-trace-params")
        with tempfile.TemporaryDirectory() as folder:
            bare, checked, every, reported, baseline, annotated, traced = best_times(
                [plain, BYTES, "bare"],
                [plain, BYTES, "norvip"],
                [plain, BYTES, "every"],
                [plain, BYTES, "json", f"{folder}/report.json"],
                [verilog, BYTES, "bare"],
                [plain, BYTES, "annotate", f"{folder}/annotated.vcd"],
                [tracing, BYTES, "trace", f"{folder}/traced.vcd"],
                rounds=ROUNDS,
            )
        name = f"C++ on {verilator.name}"
        yield ratio(f"{name}: norvip / no flash", checked, bare, 1.25)
        yield ratio(f"{name}: the same, stepped on both clock edges", every, bare, None)
        yield ratio(f"{name}: the same, with a JSON report", reported, bare, None)
        yield ratio(f"{name}: norvip / unchecked Verilog flash", checked, baseline, 1)
        yield ratio(f"{name}: annotated VCD / --trace of the pins", annotated, traced, 1)
