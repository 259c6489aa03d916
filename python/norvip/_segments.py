"""The stretches of an SPI frame, for `Flash.frame`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Union

from ._device import as_bytes
from ._native import Error


@dataclass(frozen=True)
class Write:
    """Sends bytes on 1, 2, 4 or 8 lines, with `dtr` on both clock edges."""

    data: Iterable[int]
    lines: int = 1
    dtr: bool = False


@dataclass(frozen=True)
class Read:
    """Reads so many bytes on 1, 2, 4 or 8 lines, with `dtr` on both clock edges."""

    length: int
    lines: int = 1
    dtr: bool = False


@dataclass(frozen=True)
class Dummy:
    """So many clocks with the data lines released."""

    clocks: int


Segment = Union[Write, Read, Dummy]


def row(segment: Segment) -> tuple[bytes | None, int, int, bool]:
    """The bytes to send, the count of bytes or clocks, the lines (0 for a dummy), and the rate."""
    if not isinstance(segment, (Write, Read, Dummy)):
        raise TypeError(f"a frame is made of Write, Read and Dummy, not {type(segment).__name__}")
    if isinstance(segment, Dummy):
        return None, _count(segment, segment.clocks), 0, False
    if segment.lines not in (1, 2, 4, 8):
        raise Error(f"lines is {segment.lines}; it must be 1, 2, 4 or 8")
    if isinstance(segment, Read):
        return None, _count(segment, segment.length), segment.lines, bool(segment.dtr)
    return as_bytes(segment.data), 0, segment.lines, bool(segment.dtr)


def _count(segment: Segment, count: int) -> int:
    if not 0 <= count < 2**32:
        raise Error(f"{segment} has a count outside 0 to 2**32")
    return count
