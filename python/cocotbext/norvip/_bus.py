"""The signals that a flash is connected to."""

from __future__ import annotations

from contextlib import suppress
from functools import cache
from typing import Any, ClassVar, TypeVar

from norvip import Error, _native

from . import _compat
from ._compat import Handle
from ._names import DATA_SIGNALS, Finder, Found, after_prefix, aliases, numbered, plain, stems

BusType = TypeVar("BusType", bound="Bus")


class Bus:
    """The base of `SpiFlashBus` and `ParallelFlashBus`."""

    _kind: ClassVar[str]
    _pins: ClassVar[tuple[str, ...]]
    _required: ClassVar[tuple[str, ...]]
    _data_lines: ClassVar[int]

    def __init__(self, **pins: Any) -> None:
        """Connect single handles, under the datasheet's names or the usual ones, in any case.

        A pin takes a handle, `(vector, index)`, `(vector, range)`, a list of those from line 0,
        or a number that it is tied to.
        """
        self._signals = {
            name: signal for name, signal in self._canonical(pins).items() if signal is not None
        }
        self._name = ""
        if missing := self._missing(self._signals):
            raise Error(f"{type(self).__name__} needs {_listed(missing)}")
        self._refuse_mixed_data()

    @classmethod
    def from_entity(cls: type[BusType], entity: Handle, **pins: Any) -> BusType:
        """Find the pins in a scope by name. Pins given here win, and `None` leaves one out."""
        return cls.from_prefix(entity, "", **pins)

    @classmethod
    def from_prefix(cls: type[BusType], entity: Handle, prefix: str, **pins: Any) -> BusType:
        """Like `from_entity`, among the signals whose names start with `prefix`."""
        given = cls._canonical(pins)
        names = _children(entity)
        rests = after_prefix(names, prefix)
        found = cls._find(_finder(entity, rests, prefix), given)
        signals = {
            pin: [getattr(entity, n) for n in name]
            if isinstance(name, list)
            else getattr(entity, name)
            for pin, name in found.items()
        }
        signals.update(given)
        scope = getattr(entity, "_path", "the entity")
        if missing := cls._missing({pin: s for pin, s in signals.items() if s is not None}):
            raise Error(cls._not_found(missing, scope, prefix, names, sorted(rests.values())))
        bus = cls(**signals)
        bus._name = f"{scope}.{prefix.rstrip('_')}" if prefix else scope
        return bus

    def __getattr__(self, name: str) -> Any:
        """The signal of a pin, such as `bus.s`, or `None` if it is not connected."""
        if name in self._pins or name in DATA_SIGNALS:
            return self._signals.get(name)
        raise AttributeError(f"{type(self).__name__} has no pin {name}")

    @classmethod
    def _canonical(cls, pins: dict[str, Any]) -> dict[str, Any]:
        known = {plain(alias): pin for pin in cls._pins for alias in aliases(cls._kind, pin)}
        known.update({plain(pin): pin for pin in (*cls._pins, *DATA_SIGNALS)})
        signals: dict[str, Any] = {}
        for name, signal in pins.items():
            pin = known.get(plain(name))
            if pin is None:
                choices = ", ".join((*cls._pins, *DATA_SIGNALS))
                raise Error(f"{cls.__name__} has no pin {name}; it has {choices}")
            if pin in signals:
                raise Error(f"{name} gives the pin {pin.upper()} a second time")
            signals[pin] = signal
        return signals

    @classmethod
    def _find(cls, finder: Finder, given: dict[str, Any]) -> dict[str, Found]:
        found: dict[str, Found] = {}
        for pin in cls._pins:
            if pin in given:
                continue
            if pin == "a":
                name = finder.lines([pin, *stems(cls._kind, pin)], ("", "o", "out"), 64)
            else:
                name = finder.pin(aliases(cls._kind, pin))
            if name and name not in found.values():
                found[pin] = name
        for pin in set(found) - {*cls._required, "d", "q"}:
            if finder.is_the_systems(str(found[pin]), found):
                del found[pin]
        if any(given.get(pin) is not None for pin in ("dq", "dq_o", "dq_i")):
            return {pin: name for pin, name in found.items() if pin not in ("d", "q")}
        return cls._with_data(finder, found, given)

    @classmethod
    def _with_data(
        cls, finder: Finder, found: dict[str, Found], given: dict[str, Any]
    ) -> dict[str, Found]:
        return {**found, **finder.data(64)}

    @classmethod
    def _missing(cls, signals: dict[str, Any]) -> list[str]:
        missing = [pin for pin in cls._required if pin not in signals]
        if not signals.keys() & {"d", "dq", "dq_o"}:
            missing.append("d" if "d" in cls._pins else "dq")
        return missing

    @classmethod
    def _not_found(
        cls, missing: list[str], scope: str, prefix: str, names: list[str], seen: list[str]
    ) -> str:
        start = prefix.rstrip("_") + "_" if prefix else ""
        lines = [f"{scope} has no signal for {_listed(missing)}"]
        for pin in missing:
            tried = ", ".join(start + alias for alias in list(aliases(cls._kind, pin))[:8])
            lines.append(f"  {pin.upper()}: looked for {tried} and the like, in any letter case")
        if prefix:
            lines.append(f"  signals that start with {prefix}: {', '.join(seen[:30]) or 'none'}")
        selects = [
            f"_{a}" for a, vague in aliases(cls._kind, cls._required[0]).items() if not vague
        ]
        others = {n[: -len(end)] for n in names for end in selects if n.lower().endswith(end)}
        for other in sorted(others - {prefix})[:3]:
            lines.append(f'  help: {cls.__name__}.from_prefix(dut, "{other}") may be what you want')
        lines.append(f"  help: name a pin yourself with {missing[0]}=dut.signal")
        return "\n".join(lines)

    def _refuse_mixed_data(self) -> None:
        have = self._signals.keys()
        for one, other in (("d", "dq"), ("d", "dq_o"), ("q", "dq"), ("q", "dq_i"), ("dq", "dq_o")):
            if one in have and other in have:
                raise Error(f"{one} and {other} are the same line of the flash: give one of them")
        if "dq_oe" in have and "dq_oe_n" in have:
            raise Error("give dq_oe or dq_oe_n, not both")
        if "dq_o" in have and not have & {"dq_i", "q"}:
            raise Error("dq_o needs dq_i, the signal on which the controller reads the flash")


class SpiFlashBus(Bus):
    """`S`, `C` and `D`, with `Q`, `W`, `RESET`, `HOLD` and `VCC` where the design has them.

    In place of `D` and `Q`, dual and quad lines are one inout `dq`, or the controller's `dq_o`,
    `dq_oe` and `dq_i`.
    """

    _kind = "spi"
    _pins = ("s", "c", "d", "q", "w", "reset", "hold", "vcc")
    _required = ("s", "c")
    _data_lines = 4

    @classmethod
    def _with_data(
        cls, finder: Finder, found: dict[str, Found], given: dict[str, Any]
    ) -> dict[str, Found]:
        if given.keys() & {"d", "q"}:
            return found
        data = finder.data(cls._data_lines)
        taken = [name for lines in data.values() for name in _each(lines)]
        d, q = found.get("d"), found.get("q")
        if d is not None and q is not None and d not in taken and len(d) > 1:
            upper = [finder.pin(numbered("spi", line)) for line in (2, 3)]
            data = {"dq": [str(name) for name in (d, q, *upper)]} if all(upper) else {}
            taken = [name for lines in data.values() for name in _each(lines)]
        if not data:
            return found
        rest = {pin: n for pin, n in found.items() if pin not in ("d", "q") and n not in taken}
        return {**rest, **data}


class ParallelFlashBus(Bus):
    """`A`, `E`, `G`, `W`, and `DQ` as one inout or as the controller's `dq_o`, `dq_oe` and `dq_i`.

    `RP`, `WP`, `VPP`, `VCC` and the high-voltage flags are optional.
    """

    _kind = "parallel"
    _pins = ("e", "g", "w", "a", "rp", "wp", "vpp", "vcc", "a9_vid", "g_vid", "e_vid", "rp_vhh")
    _required = ("e", "g", "w", "a")
    _data_lines = 8


def _each(found: Found) -> list[str]:
    return found if isinstance(found, list) else [found]


def _listed(pins: list[str]) -> str:
    return f"the pin{'s' * (len(pins) > 1)} {', '.join(pin.upper() for pin in pins)}"


def _finder(entity: Handle, rests: dict[str, str], prefix: str) -> Finder:
    @cache
    def width(name: str) -> int:
        handle: Handle = getattr(entity, name, None)
        return _compat.width(handle) if _compat.is_signal(handle) else 0

    return Finder(rests, width, prefixed=bool(prefix))


def _children(entity: Handle) -> list[str]:
    if not hasattr(entity, "_handle"):
        return [name for name in dir(entity) if not name.startswith("_")]
    # Once cocotb has walked Verilator's top level, it hands out copies of the ports, and the
    # testbench's own writes are lost.
    if _compat.is_verilator():
        with suppress(Error):
            return _native.signals_in(entity._path)
    return _compat.child_names(entity)
