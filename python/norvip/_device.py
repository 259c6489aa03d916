"""What every Python flash offers, with or without a simulator: backdoor, faults and results."""

from __future__ import annotations

import json
import logging
import operator
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, Union

from . import _native, _results
from ._ending import Ending
from ._results import Hint, Margin, Transaction, Violation, ViolationError

Location = Union[str, "os.PathLike[str]"]
Setting = Union[Location, bool, int, float, Sequence[Union[str, int]], None]
Level = Union[int, str]

_LOG_LEVELS = {"error": logging.ERROR, "warning": logging.WARNING}


def _text(value: Setting) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, (bytes, bytearray)):
        return value.hex()
    if isinstance(value, (list, tuple, set, frozenset, range)):
        return ",".join(map(str, value))
    return str(value)


def _texts(settings: Mapping[str, Setting]) -> list[tuple[str, str]]:
    return [(name, _text(value)) for name, value in settings.items() if value is not None]


@contextmanager
def setting_up(settings: Mapping[str, Setting]) -> Iterator[None]:
    """If the block is refused, no report of an earlier run goes on saying that it passed."""
    try:
        yield
    except BaseException:
        with suppress(UnicodeError):
            _native.retire_reports(_texts(settings))
        raise


def _unsigned(name: str, number: int) -> int:
    if not 0 <= operator.index(number) < 2**32:
        raise _native.Error(f"the {name} {number:#x} is outside the array")
    return number


class Device:
    """The base of `norvip.Flash` and of the cocotb models."""

    log: logging.Logger
    """Takes the violations and hints as they happen, and the summary."""
    _expect_help = ""
    _if_left: str | None = None
    """Why a run that is never finished cannot pass."""

    def __init__(
        self,
        part: Location,
        settings: Mapping[str, Setting],
        max_transactions: int,
        *,
        shared_data: bool = False,
        enable_unknown: bool = False,
        all_data: bool = False,
    ) -> None:
        if max_transactions < 1:
            raise _native.Error(f"max_transactions is {max_transactions}; it must be 1 or more")
        if isinstance(settings.get("image"), (bytes, bytearray)):
            raise TypeError("image is the path of a file; use write() to put bytes in the array")
        self._model = _native.Model(
            part, _texts(settings), shared_data, enable_unknown, all_data, max_transactions
        )
        self._ending = Ending(self, self._model, self._if_left)

    @property
    def part(self) -> str:
        """The part's full name, with its grade."""
        return self._model.part

    @property
    def size(self) -> int:
        """The size of the array in bytes."""
        return self._model.size

    def read(self, address: int, length: int) -> bytes:
        """Read the array, in no time and with no pin moving."""
        return self._model.read(_unsigned("address", address), _unsigned("length", length))

    def write(self, address: int, data: Iterable[int]) -> None:
        """Overwrite the array, whatever it held and however it is protected."""
        self._model.write(_unsigned("address", address), as_bytes(data))

    def hexdump(self, address: int, length: int, prefix: str = "") -> str:
        """Print a part of the array, 16 bytes to a line, and return the text."""
        data = self.read(address, length)
        lines = []
        for start in range(0, length, 16):
            row = data[start : start + 16]
            letters = "".join(chr(byte) if 32 <= byte < 127 else "." for byte in row)
            lines.append(f"{prefix}{address + start:08x}: {row.hex(' '):47}  {letters}")
        text = "\n".join(lines)
        print(_native.harmless(text))
        return text

    def load(self, path: Location, **settings: Setting) -> None:
        """Load an image file. The `image_...` settings say where it goes and how to read it."""
        self._model.load(path, _texts(settings))

    def dump(self, path: Location) -> None:
        """Save the array: .hex and .mcs as Intel HEX, .mem as `$readmemh`, .srec, or else raw."""
        self._model.dump(path)

    def set_power(self, on: bool) -> None:
        """Switch the supply. Cutting it damages the cells of a running cycle."""
        self._model.set_power(bool(on))

    def inject(self, fault: str) -> None:
        """Add a fault, written as in the `faults` setting."""
        self._model.inject(fault)

    @property
    def violations(self) -> list[Violation]:
        """The violations in order of time, waived ones too: `max_violations` of each rule."""
        return [_results.violation(*each) for each in self._model.violations()]

    @property
    def hints(self) -> list[Hint]:
        """The likely causes of trouble so far, one of each kind. They change no verdict."""
        return [_results.hint(*each) for each in self._model.hints()]

    def violation_count(self, which: str = "all") -> int:
        """Count the violations so far, stored or not.

        `which` is "all" (errors and warnings, after waivers), "error", "warning", "waived", or a
        rule, whose count includes its waived ones.
        """
        return self._model.violation_count(which)

    def hint_count(self, which: str = "all") -> int:
        """How often hints have been seen so far. `which` is "all", or the id of one."""
        return self._model.hint_count(which)

    @property
    def margins(self) -> list[Margin]:
        """The closest call of each timing rule that was measured, the worst first."""
        return [_results.margin(each) for each in self.report()["margins"]]

    @property
    def transactions(self) -> list[Transaction]:
        """The last `max_transactions` frames or bus cycles, the oldest first."""
        return [_results.transaction(line) for line in self._model.transactions(0)[1]]

    @property
    def coverage(self) -> list[dict[str, Any]]:
        """What was tried and what never was, as in the JSON report."""
        return list(self.report()["coverage"])

    @property
    def wear(self) -> list[dict[str, Any]]:
        """The most worn pages or blocks, as in the JSON report."""
        return list(self.report()["wear"])

    def report(self) -> dict[str, Any]:
        """The JSON report as it stands now."""
        return dict(json.loads(self._model.report()))

    def check(self) -> None:
        """Raise `ViolationError` if the run so far fails, by its errors or by its settings.

        Raise `Error` if some of it could not be checked.
        """
        report = self.report()
        failed = {each["rule"] for each in report["rules"] if each["failed"]}
        if report["verdict"] != "failed" and not failed:
            if report["verdict"] == "incomplete" and report["runs"][0]["selected"]:
                raise _native.Error(_results.printable("\n".join(report["reasons"])))
            return
        severities = ("error", "warning") if report["runs"][0]["deny_warnings"] else ("error",)
        found = [v for v in self.violations if v.rule in failed and v.severity in severities]
        lines = [str(each) for each in {v.rule: v for v in reversed(found)}.values()][::-1]
        lines += [
            f"{each['rule']} passed by {each['slack_ps']} ps, which is less than min_slack"
            for each in report["margins"]
            if each["narrow"]
        ]
        lines = lines or report["reasons"] or [f"broken: {', '.join(sorted(failed))}"]
        raise ViolationError("\n".join([*lines, *map(str, self.hints)]), found)

    @contextmanager
    def expect(self, rule: str, *rules: str) -> Iterator[None]:
        """Waive these rules within a `with` block, and fail unless it breaks each of them."""
        wanted = dict.fromkeys((rule, *rules))
        tickets: dict[str, int] = {}
        try:
            for each in wanted:
                tickets[each] = self._model.expect(each)
            yield
            if not all(map(self._model.expected, tickets.values())):
                self._model.settle()
        finally:
            missed = [
                each for each, ticket in tickets.items() if not self._model.end_expect(ticket)
            ]
        if missed:
            names = " and ".join(missed)
            raise ViolationError(f"expected {names}, which did not happen{self._expect_help}")

    def _print(self) -> None:
        for severity, text in self._model.messages():
            level = _LOG_LEVELS.get(
                "warning" if text.startswith("hint[") else severity, logging.INFO
            )
            self.log.log(level, "%s", _results.printable(text.rstrip()))


def as_bytes(data: Iterable[int]) -> bytes:
    """Like `bytes()`, which would take a number for a count of zeros."""
    if isinstance(data, (int, str)):
        raise TypeError(f"data must be bytes or a list of numbers, not {type(data).__name__}")
    return bytes(data)


def as_bits(pin: str, level: Level) -> tuple[int, int]:
    """A number, or a string of 0, 1, X and Z, as VPI's pair of words.

    A lone X or Z stands for every line.
    """
    if not isinstance(level, str):
        if not 0 <= operator.index(level) < 2**32:
            raise _native.Error(f"{pin} cannot take the value {level}")
        return int(level), 0
    digits = level.lower()
    if not 0 < len(digits) <= 32 or digits.strip("01xz"):
        raise _native.Error(f"{pin} takes a number, or a string of 0, 1, X and Z, not {level!r}")
    return decode(digits * 32 if digits in ("x", "z") else digits)


_VALUE = str.maketrans("lLhHzZxXuUwW-", "0011001111111")
_UNKNOWN = str.maketrans("1lLhHzZxXuUwW-", "00000111111111")


def decode(digits: str) -> tuple[int, int]:
    """Verilog's or VHDL's levels, the highest bit first, as VPI's pair of words."""
    return int(digits.translate(_VALUE), 2), int(digits.translate(_UNKNOWN), 2)


def encode(value: int, unknown: int, width: int) -> str:
    """The reverse of `decode`."""
    return "".join(
        "01ZX"[value >> bit & 1 | (unknown >> bit & 1) << 1] for bit in reversed(range(width))
    )
