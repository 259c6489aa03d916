"""The cocotb side of cocotb_rows.py: times reads with no flash and with each follower."""

from __future__ import annotations

import json
import os
import random
import resource
import time
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import FallingEdge, RisingEdge, Timer

from cocotbext.norvip import SpiFlash, SpiFlashBus

DATA = random.Random(1).randbytes(256 * 1024)


def attach(dut: Any, vpi: bool) -> SpiFlash:
    reports: Any = {"json": "flash.json", "junit": "flash.xml", "html": "flash.html"}
    bus = SpiFlashBus.from_prefix(dut, "flash")
    flash = SpiFlash(bus, "M45PE20-75", vpi=vpi, quiet=True, **reports)
    flash.write(0, DATA)
    return flash


async def boot(dut: Any) -> None:
    dut.start.value = 0
    await Timer(20, "us")


async def read(dut: Any, length: int, *, checked: bool = True) -> float:
    """Read from address 0, and return the processor time for each edge of SCK."""
    await FallingEdge(dut.clk)
    dut.length.value, dut.start.value = length, 1
    await FallingEdge(dut.clk)
    dut.start.value = 0
    start = time.process_time()
    await RisingEdge(dut.ready)
    seconds = time.process_time() - start
    await Timer(200, "ns")
    assert not checked or int(dut.checksum.value) == sum(DATA[:length]) % 256
    return seconds / (16 * (length + 5))


async def speed(dut: Any) -> dict[str, float]:
    times: dict[str, list[float]] = {"none": [], "native": [], "coroutine": []}
    for _ in range(7):
        dut.flash_miso.value = 0
        times["none"].append(await read(dut, 2000, checked=False))
        for name, length in (("native", 2000), ("coroutine", 200)):
            flash = attach(dut, vpi=name == "native")
            times[name].append(await read(dut, length))
            flash.finish()
            await Timer(1, "ns")
    return {name: min(each) for name, each in times.items()}


async def memory(dut: Any) -> dict[str, float]:
    """Peak sizes after a million edges and after ten million."""
    attach(dut, vpi=True)
    await Timer(100, "ns")
    peaks = {}
    for name, millions in (("short", 1), ("long", 9)):
        for _ in range(10 * millions):
            await read(dut, 6245)
        peaks[name] = float(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    return peaks


@cocotb.test()
async def measure(dut: Any) -> None:
    await boot(dut)
    figures = await {"speed": speed, "memory": memory}[os.environ["MEASURE"]](dut)
    Path("figures.json").write_text(json.dumps(figures))
