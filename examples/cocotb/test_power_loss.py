"""Cuts the power at many points of a record update, and looks at what the next boot finds.

Updating one copy in place loses the record. With two copies, one always survives.
"""

from __future__ import annotations

import zlib
from collections import Counter
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import Timer
from cocotb.utils import get_sim_time
from host import Host

from cocotbext.norvip import SpiFlash, SpiFlashBus

PAGES = (0x000, 0x100)
OLD, NEW = b"old", b"new"
RECORD_BYTES = 8
CUTS = 60


def record(version: int, value: bytes) -> bytes:
    body = bytes([version]) + value
    # Without the salt, four erased bytes would be the right checksum of four more.
    return body + zlib.crc32(b"salt" + body).to_bytes(4, "little")


async def recover(host: Host) -> bytes | None:
    """The value of the latest copy whose checksum is right."""
    copies = [await host.read(page, RECORD_BYTES) for page in PAGES]
    valid = [copy for copy in copies if copy == record(copy[0], copy[1:-4])]
    return max(valid)[1:-4] if valid else None


async def update_in_place(host: Host) -> None:
    await host.erase_page(PAGES[0])
    await host.program(PAGES[0], record(3, NEW))


async def update_the_older_copy(host: Host) -> None:
    await host.erase_page(PAGES[1])
    await host.program(PAGES[1], record(3, NEW))


async def outcomes(
    dut: Any, update: Callable[[Host], Awaitable[None]], contents: dict[int, bytes]
) -> Counter[bytes | None]:
    """How often the next boot finds each value, over cuts from the update's start to its end."""
    flash = SpiFlash(
        SpiFlashBus.from_prefix(dut, "flash"),
        "M45PE20-75",
        corner="max",
        busy_scale=0.0005,
        waivers=Path(__file__).with_name("power_loss_waivers.toml"),
    )
    host = Host(dut)

    async def run_update() -> None:
        for page in PAGES:
            flash.write(page, contents.get(page, b"").ljust(256, b"\xff"))
        await update(host)

    await host.boot()
    start = get_sim_time("ns")
    await run_update()
    duration = get_sim_time("ns") - start

    found: Counter[bytes | None] = Counter()
    for cut in range(1, CUTS + 1):
        task: Any = cocotb.start_soon(run_update())
        await Timer(round(duration * cut / CUTS), "ns")
        flash.set_power(False)
        host.halt()
        task.kill() if cocotb.__version__.startswith("1.") else task.cancel()

        await Timer(1, "ms")
        flash.set_power(True)
        await Timer(10, "ms")  # tPUW. With the clock stopped, the wait costs nothing.
        await host.boot()
        found[await recover(host)] += 1

    assert any(violation.rule == "cycle-aborted" for violation in flash.violations)
    flash.log.info("after %d power cuts: %s", CUTS, dict(found))
    return found


@cocotb.test()
async def one_copy_can_be_lost(dut: Any) -> None:
    found = await outcomes(dut, update_in_place, {PAGES[0]: record(2, OLD)})
    assert found.keys() == {OLD, None, NEW}


@cocotb.test()
async def one_of_two_copies_always_survives(dut: Any) -> None:
    contents = {PAGES[0]: record(2, OLD), PAGES[1]: record(1, b"one")}
    found = await outcomes(dut, update_the_older_copy, contents)
    assert found.keys() == {OLD, NEW}
