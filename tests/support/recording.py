"""SPI traces with known faults, for tests of the reports."""

from __future__ import annotations

from pathlib import Path

from .stimulus import NS, Spi

WREN, WRDI, PE = 0x06, 0x04, 0xDB


def record(master: Spi, path: Path) -> Path:
    """Write what the master did on S, C and D as a VCD."""
    pins = {"S": "cs_n", "C": "sck", "data": "mosi"}
    lines = ["$timescale 1ps $end", "$scope module tb $end"]
    lines += [f"$var wire 1 {pin} {name} $end" for pin, name in pins.items()]
    lines += ["$upscope $end", "$enddefinitions $end"]
    for time, levels in master.states.items():
        lines += [f"#{time}", *(f"{levels[pin]}{pin}" for pin in pins)]
    path.write_text("\n".join([*lines, f"#{master.now + NS}", ""]), encoding="ascii")
    return path


def frames_apart(path: Path, *gaps_ns: int) -> Path:
    """WRDI frames with S high for so long between them. The M45PE20-75 needs 100 ns."""
    master = Spi()
    for gap in (*gaps_ns, 200):
        master.frame(WRDI, gap=gap * NS)
    return record(master, path)


def careless(path: Path) -> Path:
    """tSHSL of 40 and 70 ns, `wel-not-set`, `unknown-opcode`, and one page erased."""
    master = Spi()
    master.frame(WRDI, gap=40 * NS)
    master.frame(WRDI, gap=70 * NS)
    master.frame(PE, 0, 0, 0)
    master.frame(0x5A)
    master.frame(WREN)
    master.frame(PE, 0, 7, 0)
    return record(master, path)
