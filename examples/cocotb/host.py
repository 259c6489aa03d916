"""The processor's side of the example controller."""

from __future__ import annotations

from typing import Any

from cocotb.triggers import FallingEdge, RisingEdge, Timer

PAGE_PROGRAM, READ, IDENTIFY, WAKE, SLEEP, PAGE_ERASE = 0x02, 0x03, 0x9F, 0xAB, 0xB9, 0xDB


class Host:
    """Gives the controller commands. It reads and writes on falling clock edges."""

    def __init__(self, dut: Any) -> None:
        self.dut = dut

    async def boot(self) -> None:
        """Power the board, and wait until the controller has reset the flash."""
        self.dut.rst_n.value = 0
        self.dut.cmd_valid.value = 0
        self.dut.wr_valid.value = 1
        self.dut.powered.value = 1
        await Timer(100, "ns")
        await FallingEdge(self.dut.clk)
        self.dut.rst_n.value = 1
        await self._until(self.dut.cmd_ready)

    def halt(self) -> None:
        """Stop the controller and its clock, as when the power fails."""
        self.dut.rst_n.value = 0
        self.dut.powered.value = 0

    async def identify(self) -> bytes:
        return await self.command(IDENTIFY, length=3)

    async def read(self, address: int, length: int) -> bytes:
        return await self.command(READ, address, length)

    async def erase_page(self, address: int) -> None:
        await self.command(PAGE_ERASE, address)

    async def program(self, address: int, data: bytes) -> None:
        await self.command(PAGE_PROGRAM, address, data=data)

    async def command(
        self, opcode: int, address: int = 0, length: int = 0, data: bytes = b""
    ) -> bytes:
        """Send `data` or read `length` bytes, and wait until the flash is ready again."""
        dut = self.dut
        await self._until(dut.cmd_ready)
        dut.cmd_opcode.value = opcode
        dut.cmd_address.value = address
        dut.cmd_length.value = length or len(data)
        dut.cmd_valid.value = 1
        await FallingEdge(dut.clk)
        dut.cmd_valid.value = 0
        for byte in data:
            dut.wr_data.value = byte
            await self._until(dut.wr_ready)
            await FallingEdge(dut.clk)
        answer = bytearray()
        for _ in range(length):
            await self._until(dut.rd_valid)
            # Sampled too early, a bit is X on Icarus.
            answer.append(int(dut.rd_data.value) if dut.rd_data.value.is_resolvable else 0)
            await FallingEdge(dut.clk)
        await self._until(dut.cmd_ready)
        return bytes(answer)

    async def _until(self, signal: Any) -> None:
        while str(signal.value) != "1":
            await RisingEdge(signal)
            await FallingEdge(self.dut.clk)
