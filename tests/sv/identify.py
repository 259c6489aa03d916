"""A cocotb test that reads the identity of a flash module in the design."""

import cocotb
from cocotb.triggers import Timer


@cocotb.test()
async def identify(dut):
    dut.S.value, dut.C.value = 1, 0
    await Timer(100, "ns")
    dut.S.value = 0
    received = ""
    for bit in f"{0x9F00_0000:032b}":
        dut.C.value, dut.D.value = 0, int(bit)
        await Timer(20, "ns")
        dut.C.value = 1
        received += str(dut.Q.value)
        await Timer(20, "ns")
    assert int(received[8:], 2) == 0x204012
