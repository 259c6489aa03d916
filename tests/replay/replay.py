"""Replays states.txt under cocotb."""

import json
import os
from pathlib import Path

import cocotb
from cocotb.triggers import Timer

from cocotbext.norvip import ParallelFlash, ParallelFlashBus, SpiFlash, SpiFlashBus


def connect(dut, part, lines, settings):
    handles = {"dq_o": dut.data, "dq_oe": dut.driven, "dq_i": dut.answer}
    dq = {name: (handle, range(lines)) for name, handle in handles.items()}
    if lines == 8:
        bus = ParallelFlashBus(a=dut.A, e=dut.E, g=dut.G, w=dut.W, **dq)
        return ParallelFlash(bus, part, on_violation="collect", **settings)
    single = {"d": (dut.data, 0), "q": (dut.answer, 0), "w": dut.W, "reset": dut.RESET}
    bus = SpiFlashBus(s=dut.S, c=dut.C, **(single if lines == 1 else dq))
    return SpiFlash(bus, part, on_violation="collect", **settings)


@cocotb.test()
async def replay(dut):
    states, *case = json.loads(os.environ["REPLAY"])
    flash = connect(dut, *case)
    ports = [dut.S, dut.C, dut.RESET, dut.E, dut.G, dut.W, dut.data, dut.driven, dut.A]
    now = 0
    for line in Path(states).read_text().splitlines():
        time, *values = map(int, line.split())
        if time > now:
            await Timer(time - now, "ps")
        now = time
        for port, value in zip(ports, values):
            port.value = value
    flash.finish()
