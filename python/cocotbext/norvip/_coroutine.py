"""Following the pins through cocotb's triggers, for simulators where the VPI layer is not used.

It keeps the order of the Rust follower in rtl-bridge, and drives the same harness.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import cocotb
from cocotb.triggers import ReadWrite, Timer

from norvip import _native
from norvip._device import decode, encode

from . import _compat
from ._wiring import DRIVEN, Wiring


class CoroutineFollower:
    """Watches each input with a task, and drives the outputs on time."""

    def __init__(self, model: _native.Model, wiring: Wiring, notify: Callable[[], None]) -> None:
        self._model = model
        self._wiring = wiring
        self._notify = notify
        self._alarms: list[int] = []
        self._seen: dict[int, tuple[int, int]] = {}
        self._inouts = [index for index, tap in enumerate(wiring.taps) if tap.role == "inout"]
        self._settling = False
        self._attached = True
        model.wire(wiring.taps, _compat.is_verilator(), _compat.precision(), _compat.ticks)
        for index, tap in enumerate(wiring.taps):
            if tap.role == "inout" or tap.role not in DRIVEN:
                self._take(index)
                cocotb.start_soon(self._watch(index))
        # The first values date from just before now, so a change in this time step is an edge.
        before = _compat.ticks() - 10 ** max(0, -12 - _compat.precision())
        if before >= 0:
            model.advance(before, self._read)
        if _compat.COCOTB_1 or not _compat.simulator_name().startswith("icarus"):
            # A write shows too late to learn from, so it is taken to replace the net's value.
            for index in self._inouts:
                model.written(index, *self._read(index))

    def refresh(self) -> None:
        """Act on a change that did not come from a pin. The time step may be read-only."""
        if self._attached and self._advance():
            self._wake_at(_compat.ticks() + 1)

    def catch_up(self, ticks: int) -> None:
        """Pass on what changed at `ticks`, after the test's end had stopped the watching tasks."""
        for index in list(self._seen):
            self._take(index)
        self._model.advance(ticks, self._read)

    def detach(self) -> None:
        """Stop following. The model has let go of its outputs, which float one tick later."""
        self._attached = False
        _compat.call_next_tick(self._drive)

    def _read(self, index: int) -> tuple[int, int]:
        tap = self._wiring.taps[index]
        digits = _compat.get(self._wiring.handles[index])
        end = len(digits) - tap.offset
        return decode(digits[end - tap.width : end])

    def _take(self, index: int) -> bool:
        """Pass on a tap's value if it is new, and say whether it was."""
        bits = self._read(index)
        if self._seen.get(index) == bits:
            return False
        self._seen[index] = bits
        self._model.changed(index, *bits)
        return True

    async def _watch(self, index: int) -> None:
        change: Any = _compat.value_change(self._wiring.handles[index])
        # The signal may have changed since it was first read.
        if self._take(index):
            self.refresh()
        while True:
            await change
            if not self._attached:
                return
            if self._take(index) and self._advance():
                self._drive_when_settled()

    def _advance(self) -> bool:
        """Step to the present, and say whether outputs wait to be written."""
        stale, due, news = self._model.advance(_compat.ticks(), self._read)
        if due is not None:
            self._wake_at(due)
        if news:
            self._notify()
        return stale

    def _wake_at(self, due: int) -> None:
        if not self._alarms or due < self._alarms[-1]:
            self._alarms.append(due)
            cocotb.start_soon(self._sleep(due - _compat.ticks()))

    async def _sleep(self, ticks: int) -> None:
        await Timer(ticks, "step")
        self._alarms.pop()
        if self._attached and self._advance():
            self._drive()

    def _drive_when_settled(self) -> None:
        if not self._settling:
            self._settling = True
            cocotb.start_soon(self._settle())

    async def _settle(self) -> None:
        await ReadWrite()
        self._settling = False
        self._drive()

    def _drive(self) -> None:
        while True:
            # cocotb crashes if a watched signal changes twice within one of its callbacks.
            if self._attached and sum(map(self._take, self._inouts)):
                self._advance()
                self._drive_when_settled()
                return
            write = self._model.next_write()
            if write is None:
                break
            index, value, unknown, lines, float_others = write
            tap, handle = self._wiring.taps[index], self._wiring.handles[index]
            digits = list(reversed(_compat.get(handle)))
            if float_others:
                digits = ["Z"] * len(digits)
            for bit, digit in enumerate(reversed(encode(value, unknown, tap.width))):
                if lines >> bit & 1:
                    digits[tap.offset + bit] = digit
            _compat.put(handle, "".join(reversed(digits)))
            if tap.role == "inout":
                self._model.written(index, *self._read(index))
        if self._attached and self._wiring.shared:
            self._advance()
