"""From a bus to taps: which bits of which signal are which lines of which pin."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from norvip import Error

from . import _compat
from ._bus import Bus
from ._compat import Handle

_DATA_ROLES = {
    "dq": "inout",
    "dq_o": "dq",
    "dq_oe": "enable",
    "dq_oe_n": "enable_n",
    "dq_i": "output",
    "dq_i_en": "output_enable",
}
DRIVEN = ("inout", "output", "output_enable")


class Tap(NamedTuple):
    """Some neighbouring bits of a signal."""

    role: str
    """One of `_DATA_ROLES`, or the name of an input pin."""
    line: int
    path: str
    offset: int
    width: int


@dataclass
class Wiring:
    shared: bool
    """The testbench puts the flash's outputs on the data net with a driver of its own."""
    enable_unknown: bool = False
    """Nothing shows when the controller drives the data lines."""
    taps: list[Tap] = field(default_factory=list)
    handles: list[Handle] = field(default_factory=list)
    """One for each tap."""
    ties: dict[str, int] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    """For each pin, what it is connected to."""

    @property
    def all_data(self) -> bool:
        """Whether DQ2 and DQ3 are among the lines that the flash reads."""
        return any(tap.role in ("dq", "inout") and tap.line + tap.width >= 4 for tap in self.taps)

    def signal_names(self) -> list[tuple[str, str]]:
        """The same under the model's names for the pins, where a signal shows the pin's level."""
        pins = {"dq_o": "dq", "dq_i": "dq_out"}
        return [
            (pins.get(pin, pin), label)
            for pin, label in self.labels.items()
            if pin not in self.ties and pin not in ("dq_oe", "dq_oe_n", "dq_i_en")
        ]


def wire(bus: Bus, one_way: bool) -> Wiring:
    """`one_way` says that the part only ever reads line 0 and drives line 1."""
    signals = dict(bus._signals)
    wiring = Wiring(shared=signals.keys() >= {"dq", "dq_i"})
    lines = signals.get("dq")
    if one_way and isinstance(lines, list) and len(lines) >= 2 and not wiring.shared:
        signals = {**dict(zip(("d", "q", "w", "hold"), signals.pop("dq"))), **signals}
    if "dq_o" in signals:
        wiring.enable_unknown = not signals.keys() & {"dq_oe", "dq_oe_n"}
    elif "dq" in signals:
        wiring.enable_unknown = _compat.is_verilator()
    for pin, signal in signals.items():
        role = "dq" if pin == "dq" and wiring.shared else _DATA_ROLES.get(pin, pin)
        role, line = ("output", 1) if pin == "q" else (role, 0)
        if isinstance(signal, int) and pin not in _DATA_ROLES and pin != "q":
            wiring.ties[pin] = signal
            wiring.labels[pin] = str(int(signal))
            continue
        pieces = _pieces(pin, signal)
        widest = 64 if pin == "a" else bus._data_lines if pin in _DATA_ROLES else 1
        if (width := sum(piece[2] for piece in pieces)) > widest:
            path = pieces[0][0]._path
            choice = "0" if widest == 1 else f"range({widest})"
            raise Error(
                f"{pin.upper()} takes {widest} of the {width} bits of {path}: "
                f"say which with {pin}=(dut.{pieces[0][0]._name}, {choice})"
            )
        for handle, offset, width in pieces:
            wiring.taps.append(Tap(role, line, handle._path, offset, min(width, 32 - line)))
            wiring.handles.append(handle)
            line += width
            if line >= 32:
                break
        wiring.labels[pin] = ",".join(_label(*piece) for piece in pieces)
    return wiring


def _label(handle: Handle, offset: int, width: int) -> str:
    if width == _compat.width(handle):
        return str(handle._path)
    return f"{handle._path}[{offset}]" if width == 1 else f"{handle._path}[{offset}+:{width}]"


def _pieces(pin: str, signal: Any) -> list[tuple[Handle, int, int]]:
    """Runs of bits as handle, offset and width, from line 0."""
    pieces: list[tuple[Handle, int, int]] = []
    for handle, offset in _bits(pin, signal):
        if pieces and pieces[-1][0] is handle and sum(pieces[-1][1:]) == offset:
            pieces[-1] = (handle, pieces[-1][1], pieces[-1][2] + 1)
        else:
            pieces.append((handle, offset, 1))
    if not pieces:
        raise Error(f"{pin.upper()} is given no lines")
    return pieces


def _bits(pin: str, signal: Any) -> list[tuple[Handle, int]]:
    if isinstance(signal, tuple) and len(signal) == 2 and isinstance(signal[1], (int, range)):
        vector, which = signal
        indices = [which] if isinstance(which, int) else which
        return [bit for index in indices for bit in _element(pin, _checked(pin, vector), index)]
    if isinstance(signal, (list, tuple)):
        return [bit for each in signal for bit in _bits(pin, each)]
    handle = _checked(pin, signal)
    if _compat.is_array(handle):
        low, high = sorted(_compat.bounds(handle))
        return [bit for index in range(low, high + 1) for bit in _element(pin, handle, index)]
    # Simulators call back on whole vectors only.
    if match := re.fullmatch(r"(.*)\[(-?\d+)\]", handle._path):
        parent: Handle = _compat.find(match[1])
        if _compat.is_signal(parent) and not _compat.is_array(parent):
            return _element(pin, parent, int(match[2]))
    return [(handle, offset) for offset in range(_compat.width(handle))]


def _element(pin: str, vector: Handle, index: int) -> list[tuple[Handle, int]]:
    left, right = _compat.bounds(vector)
    if not min(left, right) <= index <= max(left, right):
        raise Error(f"{pin.upper()}: {vector._path} is [{left}:{right}], and has no bit {index}")
    if _compat.is_array(vector):
        return _bits(pin, vector[index])
    return [(vector, abs(index - right))]


def _checked(pin: str, signal: Any) -> Handle:
    if not _compat.is_signal(signal):
        what = getattr(signal, "_path", repr(signal))
        raise Error(f"{pin.upper()} needs the handle of a net or variable, and {what} is not one")
    return signal
