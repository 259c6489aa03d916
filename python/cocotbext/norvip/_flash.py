"""The flash in a cocotb test."""

from __future__ import annotations

import logging
from collections.abc import Iterable
from contextlib import suppress
from typing import ClassVar, Literal

from cocotb.triggers import Event

from norvip import Error, Transaction, ViolationError, _native, _results
from norvip._device import Device, Level, Location, Setting, as_bits, setting_up
from norvip._ending import reason

from . import _compat, _lifetime, _wiring
from ._bus import Bus, ParallelFlashBus, SpiFlashBus
from ._coroutine import CoroutineFollower
from ._names import plain

_ARGUMENTS = {
    plain(name): name for name in ("on_violation", "keep_memory", "pull_up", "max_transactions")
}

# The latest flash on each set of signals.
_latest: dict[frozenset[str], Flash] = {}


class Flash(Device):
    """The base of `SpiFlash` and `ParallelFlash`."""

    _bus_type: ClassVar[type[Bus]]
    _expect_help = "\n  help: a write at the end of the block needs an await to take effect"
    _if_left = _lifetime.STOPPED

    def __init__(
        self,
        bus: Bus,
        part: Location,
        *,
        on_violation: Literal["fail", "collect"] = "fail",
        keep_memory: bool = False,
        pull_up: bool = False,
        max_transactions: int = 10_000,
        vpi: bool | None = None,
        **settings: Setting,
    ) -> None:
        """Start to follow the bus, until the test ends.

        Args:
            bus: The signals.
            part: A built-in part's name, or the path of a part file.
            on_violation: "fail" ends the test at the first error; "collect" leaves it to `check()`.
            keep_memory: Start with the contents that the last flash on these signals had.
            pull_up: A data line that nobody drives is 1, for the flash and on its own outputs.
            max_transactions: How many of the latest transactions to keep.
            vpi: Follow the pins natively, or with a coroutine. By default, natively where possible.
            settings: Any setting or output, such as `busy_scale=0.001` or `json="flash.json"`.
        """
        self._verdict: str | None = None
        self._fail = on_violation == "fail"
        self._checked_at: int | None = None
        with setting_up(settings):
            self._refuse_arguments(bus, on_violation, settings)
            wiring = _wire(type(self).__name__, bus, part, pull_up)
            settings["instance"] = instance = str(
                settings.get("instance") or bus._name or wiring.labels[bus._required[0]]
            )
            signals = frozenset(wiring.labels.values())
            earlier = _latest.get(signals)
            if earlier is not None:
                earlier.finish()
            super().__init__(
                part,
                {**settings, "pull_up": bool(pull_up)},
                max_transactions,
                shared_data=wiring.shared,
                enable_unknown=wiring.enable_unknown,
                all_data=wiring.all_data,
            )
        self.bus = bus
        self.log = logging.getLogger(_results.printable(" ".join(f"cocotb.{instance}".split("\n"))))
        self._doorbell = _compat.Doorbell()
        self._news = Event()
        try:
            if keep_memory and earlier and (earlier.part, earlier.size) == (self.part, self.size):
                self._model.copy_array_from(earlier._model)
            self._connect(wiring, vpi, pull_up, cold=str(settings.get("start")).lower() == "cold")
        except BaseException as error:
            with suppress(Error):
                self._ending.finish(reason(error))
            raise
        _latest[signals] = self
        _lifetime.start_until_test_ends(
            self._listen(), self._end_with_test, self._model.is_selected
        )
        pins = " ".join(f"{pin.upper()}={label}" for pin, label in wiring.labels.items())
        self.log.info("%s", _results.printable(f"{self.part} on {pins}"))

    def _refuse_arguments(self, bus: Bus, on_violation: str, settings: Iterable[str]) -> None:
        if not isinstance(bus, self._bus_type):
            wanted = self._bus_type.__name__
            raise TypeError(f"{type(self).__name__} needs a {wanted}, not {type(bus).__name__}")
        if on_violation not in ("fail", "collect"):
            raise Error(f'on_violation is "fail" or "collect", not {on_violation!r}')
        for given in settings:
            if meant := _ARGUMENTS.get(plain(given)):
                raise Error(f"{given} is no argument or setting; did you mean {meant}?")

    def _connect(self, wiring: _wiring.Wiring, vpi: bool | None, pull_up: bool, cold: bool) -> None:
        if test := _compat.test_name():
            self._model.set_source(test)
        self._model.name_signals(wiring.signal_names())
        self._coroutine = self._attach(wiring, vpi)
        if pull_up:
            self._model.pull_up()
        for pin, level in wiring.ties.items():
            self._model.tie((pin, *as_bits(pin, level)))
        if cold and _compat.ticks() > 0:
            self._model.set_power(False)
            self._model.set_power(True)
        self._refresh()

    @property
    def vpi(self) -> bool:
        """Whether the pins are followed natively, with no Python on an edge."""
        return self._coroutine is None

    def set_pin(self, pin: str, level: Level) -> None:
        """Set a pin that no signal is connected to, such as `VPP` or `W`."""
        self._model.tie((pin, *as_bits(pin, level)))
        self._refresh()

    def set_power(self, on: bool) -> None:
        super().set_power(on)
        self._refresh()

    def inject(self, fault: str) -> None:
        super().inject(fault)
        self._refresh()

    def check(self) -> None:
        super().check()
        self._checked_at = _compat.ticks()

    async def next_transaction(self, instruction: str | None = None) -> Transaction:
        """Wait for the end of the next frame or bus cycle, or of the next with this instruction."""
        if instruction is not None:
            self._model.check_instruction(instruction)
        seen = self._model.transactions(2**63)[0]
        while self._verdict is None:
            self._model.notify_on_transaction()
            await self._news.wait()
            seen, lines = self._model.transactions(seen)
            for each in map(_results.transaction, lines):
                if instruction is None or (each.instruction or "").lower() == instruction.lower():
                    return each
        raise Error("the flash has finished, so no transaction will come")

    def finish(self) -> str:
        """Detach and write the reports now, as the end of the test does otherwise.

        Returns "passed", "failed" or "incomplete". With `on_violation="fail"`, a failure is raised.
        """
        error = self._end(self._ending.in_flight())
        if error is not None:
            raise error
        return self._verdict or "incomplete"

    def _attach(self, wiring: _wiring.Wiring, vpi: bool | None) -> CoroutineFollower | None:
        simulator = _compat.simulator_name()
        if simulator.startswith(("icarus", "verilator")) if vpi is None else vpi:
            try:
                self._model.follow(wiring.taps, self._doorbell.ring)
            except _native.Unreachable as error:
                if vpi:
                    raise
                self.log.warning("%s; following the pins with a coroutine, which is slower", error)
            else:
                return None
        return CoroutineFollower(self._model, wiring, self._doorbell.ring)

    def _refresh(self) -> None:
        if self._coroutine is not None:
            self._coroutine.refresh()
        self._doorbell.ring()

    async def _listen(self) -> None:
        while self._verdict is None:
            await self._doorbell
            self._doorbell.clear()
            self._print()
            if self._model.has_stopped() or (self._fail and self._model.is_failing()):
                self.finish()
            self._announce()

    def _announce(self) -> None:
        news, self._news = self._news, Event()
        news.set()

    def _end_with_test(self, early: str | None) -> BaseException | None:
        if early is None and self._verdict is None:
            last = _compat.ticks() - _lifetime.LATE
            if self._coroutine is not None:
                self._coroutine.catch_up(last)
            # A check in the test's last time step came before that step was judged.
            self._fail |= self._checked_at == last
        return self._end(early)

    def _end(self, early: str | None) -> BaseException | None:
        """Finish, once, and return what should fail the test."""
        if self._verdict is not None:
            return None
        self._verdict = "incomplete"
        try:
            self._verdict = self._ending.finish(early)
            if self._fail and (early is None or self._verdict == "failed"):
                self.check()
        except Error as error:
            self.log.error("%s", error)
            return error
        except ViolationError as error:
            return error
        finally:
            if self._coroutine is not None:
                self._coroutine.detach()
            self._print()
            self._doorbell.ring()
        return None


class SpiFlash(Flash):
    """An SPI, dual or quad flash that starts itself, and detaches when its test ends.

    >>> flash = SpiFlash(SpiFlashBus.from_prefix(dut, "flash"), "M45PE20-75", busy_scale=0.001)
    >>> flash.write(0x100, b"boot")
    """

    _bus_type = SpiFlashBus


class ParallelFlash(Flash):
    """A byte-wide flash that starts itself, and detaches when its test ends.

    >>> flash = ParallelFlash(ParallelFlashBus.from_prefix(dut, "flash"), "M29F040-90")
    """

    _bus_type = ParallelFlashBus


def _wire(model: str, bus: Bus, part: Location, pull_up: bool) -> _wiring.Wiring:
    """The part's wiring on this bus, if the simulator can do it."""
    kind, name, one_way = _native.describe(part)
    if kind != bus._kind:
        raise Error(f"{name} needs {'SpiFlash' if kind == 'spi' else 'ParallelFlash'}, not {model}")
    _native.check_precision(_compat.precision())
    wiring = _wiring.wire(bus, one_way)
    inouts = [tap.path for tap in wiring.taps if tap.role == "inout"]
    # What cocotb writes to a signal overrides the design's drivers there for good.
    if inouts and _compat.simulator_name().startswith("ghdl"):
        raise Error(
            f"the flash cannot drive {inouts[0]}: GHDL lets no testbench share an inout, so "
            "connect the controller's separate in, out and enable signals"
        )
    if pull_up and (wiring.shared or inouts):
        raise Error("pull_up cannot act on an inout net: give that a pullup in the HDL")
    return wiring
