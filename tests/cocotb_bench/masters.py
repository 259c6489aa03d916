"""Timed bus masters, and what the cocotb test modules share."""

import functools
import os

import cocotb
from cocotb.triggers import Timer
from cocotb.utils import get_sim_time

from cocotbext.norvip import SpiFlash, SpiFlashBus

VPI = {"native": True, "coroutine": False}[os.environ["FOLLOWER"]]
TWO_STATE = cocotb.SIM_NAME.lower().startswith("verilator")
PP, READ, RDSR, WREN, FAST_READ, RDID, PE = 0x02, 0x03, 0x05, 0x06, 0x0B, 0x9F, 0xDB


def now():
    return round(get_sim_time("ps"))


def rules(flash):
    return [violation.rule for violation in flash.violations]


def level(signal):
    return str(signal.value).upper()


def spi_flash(dut, part="M45PE20-75", **settings):
    return SpiFlash(SpiFlashBus.from_prefix(dut, "flash"), part, vpi=VPI, **settings)


def for_each(*cases):
    """Make one test of each case, with a name of its own."""

    def register(body):
        for case in cases:

            @functools.wraps(body)
            async def test(dut, case=case):
                await body(dut, case)

            test.__name__ = test.__qualname__ = f"{body.__name__}_{case}"
            del test.__wrapped__
            body.__globals__[test.__name__] = cocotb.test()(test)

    return register


class Spi:
    """Mode 0 on the flash_* ports, at 20 MHz unless told otherwise."""

    def __init__(self, dut, miso=None, half_ps=25_000):
        self.dut, self.half_ps = dut, half_ps
        self.miso = dut.flash_miso if miso is None else miso
        dut.flash_cs_n.value = dut.flash_wp_n.value = dut.flash_reset_n.value = 1
        dut.flash_sck.value = dut.flash_mosi.value = dut.enable.value = 0
        dut.select_n.value, dut.stop.value, dut.fail.value = 3, 0, 0

    def select(self, on):
        self.dut.flash_cs_n.value = int(not on)

    async def open(self, gap_ns=200):
        await Timer(gap_ns, "ns")
        self.select(True)

    async def close(self):
        await Timer(self.half_ps, "ps")
        self.select(False)

    async def clock(self, signal):
        """One clock. Returns the signal's level at its rising edge."""
        await Timer(self.half_ps, "ps")
        sampled = level(signal)
        self.dut.flash_sck.value = 1
        await Timer(self.half_ps, "ps")
        self.dut.flash_sck.value = 0
        return sampled

    async def bits(self, data):
        answer = ""
        for bit in "".join(f"{byte:08b}" for byte in data):
            self.dut.flash_mosi.value = int(bit)
            answer += await self.clock(self.miso)
        return answer

    async def frame(self, *data, read=0, gap_ns=200):
        """Send bytes and read some. It returns in the time step in which S rises."""
        await self.open(gap_ns)
        await self.bits(data)
        answer = await self.bits(bytes(read))
        await self.close()
        return int(answer or "0", 2).to_bytes(read, "big")


class Quad(Spi):
    """The same on four lines: out through `drive` and `enable`, and in through `miso`."""

    async def send(self, data, lines=1):
        bits = "".join(f"{byte:08b}" for byte in data)
        self.dut.enable.value = 0b1101 if lines == 1 else 0b1111
        for start in range(0, len(bits), lines):
            self.dut.drive.value = int(bits[start : start + lines], 2) | 0b1100 * (lines == 1)
            await self.clock(self.miso)

    async def receive(self, clocks, lines):
        self.dut.enable.value = {1: 0b1101, 2: 0b1100, 4: 0}[lines]
        levels = [await self.clock(self.miso) for _ in range(clocks)]
        return "".join(each[-2] if lines == 1 else each[-lines:] for each in levels)


class Parallel:
    """Leisurely cycles on the nor_* ports."""

    def __init__(self, dut, data_in):
        self.dut, self.data_in = dut, data_in
        dut.nor_ce_n.value = dut.nor_oe_n.value = dut.nor_we_n.value = 1
        dut.nor_addr.value = dut.enable.value = 0

    async def write(self, address, byte, gap_ns=100):
        dut = self.dut
        await Timer(gap_ns, "ns")
        dut.nor_addr.value, dut.drive.value, dut.enable.value = address, byte, 1
        dut.nor_ce_n.value = dut.nor_we_n.value = 0
        await Timer(200, "ns")
        dut.nor_we_n.value = 1
        await Timer(20, "ns")
        dut.nor_ce_n.value, dut.enable.value = 1, 0

    async def read(self, address, ns=200):
        dut = self.dut
        await Timer(100, "ns")
        dut.nor_addr.value = address
        dut.nor_ce_n.value = dut.nor_oe_n.value = 0
        await Timer(ns, "ns")
        sampled = level(self.data_in)
        dut.nor_ce_n.value = dut.nor_oe_n.value = 1
        return sampled
