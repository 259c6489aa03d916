"""What a flash has seen. The fields are those of the JSON report and the transaction log."""

from __future__ import annotations

import json
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from . import _native


@dataclass(frozen=True)
class Violation:
    """One rule broken in one frame or bus cycle. `str()` gives its console text."""

    rule: str
    severity: str
    """After waivers: "error", "warning" or "waived"."""
    time_ps: int
    measured_ps: int | None
    limit_ps: int | None
    count: int
    message: str
    help: str = field(repr=False)
    instruction: str | None
    waiver: str | None
    """The reason given for waiving it."""
    _text: str = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self._text


@dataclass(frozen=True)
class Hint:
    """What is probably wrong, though it may break no rule. `str()` gives its console text."""

    rule: str
    time_ps: int
    """When it was first seen."""
    count: int
    message: str
    help: str = field(repr=False)
    _text: str = field(repr=False, compare=False)
    explains: tuple[str, ...] = ()
    """The rules whose violations it accounts for."""

    def __str__(self) -> str:
        return self._text


@dataclass(frozen=True)
class Margin:
    """The closest call of one timing rule. The slack is negative if the rule was broken."""

    rule: str
    worst_ps: int
    limit_ps: int
    slack_ps: int
    time_ps: int | None


@dataclass(frozen=True)
class Transaction:
    """One SPI frame or parallel bus cycle. `data_in` went into the flash."""

    start_ps: int
    end_ps: int
    instruction: str | None
    opcode: int | None
    address: int | None
    data_in: bytes
    data_out: bytes
    outcome: str


class ViolationError(AssertionError):
    """The controller broke a rule, or did not break one that the test expected."""

    def __init__(self, message: str, violations: Sequence[Violation] = ()) -> None:
        super().__init__(printable(message))
        self.violations = list(violations)


def printable(text: str) -> str:
    """The text as a CI job's console can take it. With no locale, a simulator's has only ASCII."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if "µ".encode(encoding, "ignore") == b"":
        text = text.replace("µ", "u")
    return _native.harmless(text.encode(encoding, "backslashreplace").decode(encoding))


def _picked(kind: type[Any], record: dict[str, Any]) -> dict[str, Any]:
    return {each.name: record.get(each.name) for each in fields(kind)}


def violation(record: str, text: str) -> Violation:
    return Violation(**_picked(Violation, {**json.loads(record), "_text": text}))


def hint(record: str, text: str) -> Hint:
    found = json.loads(record)
    return Hint(**_picked(Hint, {**found, "explains": tuple(found["explains"]), "_text": text}))


def margin(record: dict[str, Any]) -> Margin:
    return Margin(**_picked(Margin, record))


def transaction(line: str) -> Transaction:
    record = _picked(Transaction, json.loads(line))
    for name in ("data_in", "data_out"):
        record[name] = bytes.fromhex(record[name] or "")
    return Transaction(**record)
