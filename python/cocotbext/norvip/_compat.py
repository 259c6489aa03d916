"""Signals, time and triggers, where cocotb 1.9 and 2 differ or make nothing public."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from typing import Any

import cocotb
import cocotb.task
import cocotb.triggers

Handle = Any
"""One of cocotb's simulation objects. Their classes differ between its versions."""

COCOTB_1 = cocotb.__version__.startswith("1.")
_cocotb: Any = cocotb
_gpi: Any = importlib.import_module("cocotb.simulator")
_triggers: Any = cocotb.triggers
# The most direct write that there is: cocotb 1.9 has none without a delta cycle.
_AT_ONCE = 0 if COCOTB_1 else 3


def simulator_name() -> str:
    """The simulator's name in lower case, or nothing outside one."""
    return str(getattr(cocotb, "SIM_NAME", None) or "").lower()


def is_verilator() -> bool:
    return simulator_name().startswith("verilator")


def regression_manager() -> Any:
    homes = (cocotb, importlib.import_module("cocotb.regression"))
    names = ("regression_manager", "_regression_manager", "_manager_inst")
    managers = (getattr(home, name, None) for home in homes for name in names)
    return next(filter(None, managers), None)


def test_name() -> str | None:
    test = getattr(regression_manager(), "_test", None)
    return getattr(test, "__qualname__" if COCOTB_1 else "name", None)


def precision() -> int:
    """The length of a tick, as a power of ten of a second."""
    return int(_gpi.get_precision())


def ticks() -> int:
    high, low = _gpi.get_sim_time()
    return int(high << 32 | low)


def call_next_tick(function: Callable[[], None]) -> None:
    """Call a function one tick from now, even if the test is over by then."""
    _gpi.register_timed_callback(1, function)


def call_when_settled(function: Callable[[], None]) -> None:
    """Call a function once nothing can change in this time step, which may be at once."""
    if isinstance(_triggers.current_gpi_trigger(), cocotb.triggers.ReadOnly):
        function()
    else:
        _gpi.register_readonly_callback(function)


def value_change(handle: Handle) -> Any:
    return _triggers.Edge(handle) if COCOTB_1 else handle.value_change


def get(handle: Handle) -> str:
    return str(handle._handle.get_signal_val_binstr())


def put(handle: Handle, digits: str) -> None:
    handle._handle.set_signal_val_binstr(_AT_ONCE, digits)


def is_signal(handle: object) -> bool:
    """Whether this is a net, a variable or an array of them, and no scope or parameter."""
    inner = getattr(handle, "_handle", None)
    if inner is None or inner.get_const():
        return False
    return inner.get_type_string() not in ("GPI_MODULE", "GPI_GENARRAY", "GPI_STRUCTURE")


def is_array(handle: Handle) -> bool:
    """Whether this is an unpacked array."""
    return bool(handle._handle.get_type_string() == "GPI_ARRAY")


def width(handle: Handle) -> int:
    return int(handle._handle.get_num_elems())


def bounds(handle: Handle) -> tuple[int, int]:
    left, right, *_ = handle._handle.get_range()
    return left, right


def child_names(scope: Handle) -> list[str]:
    return [child.get_name_string() for child in scope._handle.iterate(_gpi.OBJECTS)]


def find(path: str) -> Handle | None:
    """The object whose `_path` this is."""
    handle: Handle = _cocotb.top
    if not path.startswith(handle._path):
        return None
    try:
        for step in path[len(handle._path) :].replace("[", ".[").split(".")[1:]:
            handle = handle[int(step[1:-1])] if step.startswith("[") else getattr(handle, step)
    except (AttributeError, IndexError, KeyError, TypeError, ValueError):
        return None
    return handle


class Doorbell(cocotb.triggers.Timer):
    """A trigger that code outside cocotb can fire: a timer of one tick that starts when rung.

    An `Event` would not do, since only a callback of cocotb's own sets its scheduler running.
    """

    def __init__(self) -> None:
        super().__init__(1, "step")
        self._rung = False
        self._start: Callable[[], None] | None = None

    def ring(self) -> None:
        self._rung = True
        start, self._start = self._start, None
        if start is not None:
            start()

    def clear(self) -> None:
        self._rung = False

    def _hold(self, method: str, *arguments: object) -> None:
        self._start = lambda: getattr(cocotb.triggers.Timer, method)(self, *arguments)
        if self._rung:
            self.ring()

    def _let_go(self, method: str) -> None:
        started, self._start = self._start is None, None
        if started or COCOTB_1:
            getattr(cocotb.triggers.Timer, method)(self)

    def _prime(self, *arguments: object) -> None:
        self._hold("_prime", *arguments)

    def _unprime(self) -> None:
        self._let_go("_unprime")

    def prime(self, callback: object) -> None:
        self._hold("prime", callback)

    def unprime(self) -> None:
        self._let_go("unprime")
