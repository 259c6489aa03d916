"""A flash with no simulator."""

from __future__ import annotations

import logging
import operator
from collections.abc import Iterable
from dataclasses import dataclass

from ._device import Device, Level, Location, Setting, as_bits, as_bytes, encode, setting_up
from ._native import Error
from ._segments import Segment, row


@dataclass(frozen=True)
class Outputs:
    """What the flash drives on its data lines. Bit n is DQn, and Q is bit 1."""

    enable: int
    """The lines that it drives."""
    unknown: int
    """The driven lines that are not valid."""
    value: int
    """The levels. Where a line is not valid, it is the inverse of the valid level."""

    @property
    def dq(self) -> str:
        """DQ7 to DQ0, each as 0, 1, X or Z."""
        return encode((self.value | self.unknown) & self.enable, self.unknown | ~self.enable, 8)

    @property
    def q(self) -> str:
        """The serial output: "0", "1", "X" or "Z"."""
        return self.dq[-2]


class Flash(Device):
    """A flash that is handed the time and its pins, or whole SPI frames.

    >>> flash = Flash("M45PE20-75")
    >>> flash.transfer([0x9F, 0, 0, 0])[1:].hex()
    '204012'

    As a context manager, it finishes at the end of the block and then runs `check()`. A run
    that an exception ends does not pass.
    """

    def __init__(self, part: Location, *, max_transactions: int = 10_000, **settings: Setting):
        """Make a built-in part, or one from a part file, with any settings and outputs."""
        with setting_up(settings):
            super().__init__(part, settings, max_transactions)
        self.log = logging.getLogger("norvip")

    @property
    def time_ps(self) -> int:
        """The time of the last step."""
        return self._model.state()[0]

    @property
    def next_deadline_ps(self) -> int | None:
        """When to step again if no pin changes: an output changes then, or an event is due."""
        return self._model.state()[1]

    @property
    def outputs(self) -> Outputs:
        """What the flash drives at the time of the last step."""
        return Outputs(*self._model.state()[2])

    def step(self, time_ps: int, **pins: Level) -> Outputs:
        """Move to a time and change some pins, as in `step(1000, S=0, D=1)`.

        A level is a number, or a string of 0, 1, X and Z. Steps with one time are simultaneous,
        and the rules judge them once time has moved on.
        """
        if not 0 <= operator.index(time_ps) < 2**62:
            raise Error(f"the time {time_ps} ps is outside 0 to 2**62 ps")
        self._model.step(time_ps, [(pin, *as_bits(pin, level)) for pin, level in pins.items()])
        self._print()
        return self.outputs

    def wait(self, duration_ps: int) -> Outputs:
        """Let time pass with no pin moving. A long wait costs no more than a short one."""
        if isinstance(duration_ps, str):
            raise TypeError(f"wait() takes a number of picoseconds, not {duration_ps!r}")
        return self.step(self.time_ps + duration_ps)

    def transfer(self, data: Iterable[int]) -> bytes:
        """Send one SPI frame with legal timing, and return a byte from Q for each byte sent."""
        answer = self._model.transfer(as_bytes(data))
        self._print()
        return answer

    def frame(self, *segments: Segment) -> bytes:
        """Send one SPI frame of any shape with legal timing, and return what its `Read`s got."""
        answer = self._model.frame([row(segment) for segment in segments])
        self._print()
        return answer

    def set_power(self, on: bool) -> None:
        super().set_power(on)
        self._print()

    def finish(self) -> str:
        """End the run and write the reports. Returns "passed", "failed" or "incomplete"."""
        try:
            return self._ending.finish(self._ending.in_flight())
        finally:
            self._print()

    def __enter__(self) -> Flash:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.finish()
        if kind is None:
            self.check()
