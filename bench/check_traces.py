"""Writes SPI traces of any size: `check_traces.py MEGABYTES [--busy] > trace.vcd`.

The trace is what a 100 MHz analyser would see of a 16.7 MHz bus: pages are programmed, polled and
read back. With `--busy` a system clock and a 32-bit counter run beside it, as in a simulation.
The same traffic can be had as a sigrok session and as a table.
"""

from __future__ import annotations

import argparse
import math
import random
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

HEADER = """$timescale 10 ns $end
$scope module tb $end
$var wire 1 ! cs_n $end
$var wire 1 " sck $end
$var wire 1 # mosi $end
$var wire 1 $ miso $end
"""
OTHERS = """$var wire 1 % clk $end
$var wire 32 & count [31:0] $end
"""
FIRST_VALUES = """$upscope $end
$enddefinitions $end
#0
1!
0"
0#
1$
"""
HALF_PERIOD = 3
# A block's stamps have this many digits, and the block's number goes before them.
DIGITS = 5


def frames() -> Iterator[tuple[bytes, bytes]]:
    """What is sent and what is answered. Repeating these keeps the array's content."""
    rng = random.Random(1)
    for page in range(3):
        address, data = bytes([0, page, 0]), rng.randbytes(256)
        yield b"\x06", b""
        yield b"\x02" + address + data, b""
        yield b"\x05", b"\x03\x00"
        yield b"\x03" + address, data


def changes() -> Iterator[str]:
    """The changes of each half period of the clock."""
    last = ""
    for sent, answer in frames():
        yield "0!\n"
        for data, code in ((sent, "#"), (answer, "$")):
            for bit in "".join(f"{byte:08b}" for byte in data):
                change = f"{bit}{code}\n"
                yield '0"\n' + (change if change != last else "")
                yield '1"\n'
                last = change
        yield from ('0"\n', "1!\n1$\n", "", "", "")
        last = ""


def block(busy: bool) -> bytes:
    """A stretch of the body, with `@` where its number goes."""
    lines = []
    for step, change in enumerate(changes()):
        assert step * HALF_PERIOD < 10**DIGITS
        others = f"{step & 1}%\nb{step * 2654435761 % 2**32:b} &\n" if busy else ""
        lines.append(f"#@{step * HALF_PERIOD:0{DIGITS}}\n{change}{others}")
    return "".join(lines).encode()


def trace(megabytes: float, busy: bool = False) -> Iterator[bytes]:
    """The pieces of a trace of at least this size."""
    yield (HEADER + (OTHERS if busy else "") + FIRST_VALUES).encode()
    pattern, size, number = block(busy), 0, 0
    while size < megabytes * 1e6:
        number += 1
        piece = pattern.replace(b"@", str(number).encode())
        size += len(piece)
        yield piece


def levels() -> list[int]:
    """The levels in each half period: S in bit 0, then C, D and Q."""
    states, state = [0b1001], 0b1001
    for change in changes():
        for word in change.split():
            bit = 1 << (ord(word[1]) - ord("!"))
            state = state | bit if word[0] == "1" else state & ~bit
        states.append(state)
    return states


def write_session(path: Path, megabytes: float) -> Path:
    """A sigrok session with at least this many bytes of samples, in chunks as sigrok's are."""
    pattern = b"".join(bytes([state]) * HALF_PERIOD for state in levels())
    samples, chunk = pattern * math.ceil(megabytes * 1e6 / len(pattern)), 4 << 20
    probes = "probe1=cs_n\nprobe2=sck\nprobe3=mosi\nprobe4=miso\n"
    device = f"capturefile=logic-1\ntotal probes=4\nsamplerate=100 MHz\n{probes}unitsize=1\n"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("version", "2")
        archive.writestr("metadata", f"[device 1]\n{device}")
        for number, start in enumerate(range(0, len(samples), chunk), 1):
            archive.writestr(f"logic-1-{number}", samples[start : start + chunk])
    return path


def write_table(path: Path, megabytes: float) -> Path:
    """A table of at least this size as Saleae's Logic 2 exports it: a row for each change."""
    cells = (",".join(f"{state:04b}"[::-1]) for state in levels())
    rows = (f"@{step * HALF_PERIOD:0{DIGITS}}0,{row}\n" for step, row in enumerate(cells))
    pattern = "".join(rows).encode()
    with path.open("wb") as file:
        file.write(b"Time [s],cs_n,sck,mosi,miso\n")
        for number in range(math.ceil(megabytes * 1e6 / len(pattern))):
            file.write(pattern.replace(b"@", f"{number / 1000:.3f}".encode()))
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("megabytes", type=float)
    parser.add_argument("--busy", action="store_true")
    arguments = parser.parse_args()
    sys.stdout.buffer.writelines(trace(arguments.megabytes, arguments.busy))
