"""cocotb on Icarus: the example controller reads random data, with its clock in HDL.

The JSON, JUnit and HTML reports are on.
"""

from __future__ import annotations

import json
from collections.abc import Iterable

from harness import Row
from support import ROOT
from support.cocotb_runs import ICARUS

SOURCES = [
    ROOT / "bench/cocotb_reader.sv",
    ROOT / "bench/cocotb_shifter.sv",
    ROOT / "examples/spi/spi_flash_controller.sv",
    ROOT / "examples/spi/spi_shifter.sv",
]


def measure(what: str, top: str = "cocotb_reader") -> dict[str, float]:
    outcome = ICARUS.run(top, SOURCES, [ROOT / "bench/cocotb_reads.py"], MEASURE=what)
    assert outcome.passed == ["measure"], outcome.log[-6000:]
    return dict(json.loads((outcome.folder / "figures.json").read_text()))


def rows() -> Iterable[Row]:
    edge = measure("speed")
    none, native, coroutine = (edge[name] * 1e6 for name in ("none", "native", "coroutine"))
    yield Row(
        "cocotb on Icarus / no flash",
        native / none,
        at_most=1.3,
        detail=f"{native:.2f} and {none:.2f} µs for each SCK edge",
    )
    yield Row(
        "cocotb coroutine / native",
        coroutine / native,
        at_least=10,
        detail=f"{coroutine:.1f} and {native:.2f} µs for each SCK edge",
    )
    edge = measure("speed", "cocotb_shifter")
    yield Row(
        "cocotb on Icarus / no flash, bare shift register",
        edge["native"] / edge["none"],
        at_most=1.25,
        detail=f"{edge['native'] * 1e6:.2f} and {edge['none'] * 1e6:.2f} µs for each SCK edge",
    )
    peak = measure("memory", "cocotb_shifter")
    yield Row(
        "cocotb memory, 10^7 / 10^6 edges",
        peak["long"] / peak["short"],
        at_most=1.05,
        detail=f"{peak['long'] / 1024:.1f} and {peak['short'] / 1024:.1f} MB",
    )
