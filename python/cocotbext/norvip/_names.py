"""Telling a flash's pins by their names, from the same stems as in a recorded trace."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import Union

from norvip import _native

Found = Union[str, list[str]]
"""The name of a signal, or of one signal for each line from line 0."""

# The directions are the controller's, since the signals are its own.
_DATA_ENDINGS = {
    "dq": ("", "io"),
    "dq_o": ("o", "out", "do", "dout"),
    "dq_oe": ("oe", "en", "outen", "oeo"),
    "dq_oe_n": ("oe_n", "oeb", "t", "tri"),
    "dq_i": ("i", "in", "di", "din"),
    "dq_i_en": ("ien",),
}
DATA_SIGNALS = tuple(_DATA_ENDINGS)
_ACTIVE_LOW = ("s", "w", "reset", "hold", "e", "g", "rp", "wp")
_SYSTEM_CLOCK = re.compile(r"(i|sys|wb|[ahp])?(clk|clock)(i|in)?")
_RESET = re.compile(r"n?(rst|reset)[nb]?")


def plain(name: str) -> str:
    """A name without its letter case and punctuation."""
    return re.sub(r"[^a-z0-9]", "", name.lower())


def numbered(bus: str, line: int) -> dict[str, int]:
    """The names of one data line, such as `io2`. None is vague."""
    return {f"{stem}{line}": 0 for stem in _native.stems(bus, "dq")[0]}


def stems(bus: str, pin: str) -> list[str]:
    """The stems of a pin's names, the most telling first."""
    specific, generic = _native.stems(bus, pin)
    if pin in ("d", "q"):
        generic += numbered(bus, int(pin == "q"))
    return sorted(dict.fromkeys([*specific, *generic, pin]), key=lambda stem: len(stem) == 1)


@cache
def aliases(bus: str, pin: str) -> dict[str, int]:
    """A pin's names, the most telling first, each with how vague it is."""
    is_control = pin in (*_ACTIVE_LOW, "c")
    generic = _native.stems(bus, pin)[1] if is_control else []
    names: dict[str, int] = {}
    for stem in stems(bus, pin):
        if pin in _ACTIVE_LOW:
            forms = (f"{stem}_n", f"{stem}b", f"n{stem}")
            names.update(dict.fromkeys(forms if len(stem) > 1 else forms[:1], 0))
        # A plain `reset` is most likely active high.
        if not (pin == "rp" and stem in generic):
            vague = 2 if stem in generic else int(len(stem) == 1)
            names[stem] = 3 if _SYSTEM_CLOCK.fullmatch(stem) else vague
    return names


def _data_stems() -> list[str]:
    rows = [_native.stems(bus, "dq") for bus in ("spi", "parallel")]
    generic = sorted((stem for row in rows for stem in row[1]), key=len, reverse=True)
    return list(dict.fromkeys([*(stem for row in rows for stem in row[0]), *generic]))


def after_prefix(names: Iterable[str], prefix: str) -> dict[str, str]:
    """The names that have the prefix, under what follows it in lower case."""
    pattern = re.compile(rf"(?:(io|i|o)_)?{re.escape(prefix.lower().rstrip('_'))}_*(.+)")
    rests: dict[str, str] = {}
    for name in sorted(names, key=lambda name: (len(name), name)):
        if match := pattern.fullmatch(name.lower().strip("\\ ")):
            direction, rest = match.groups()
            rests.setdefault(f"{rest}_{direction}" if direction else rest, name)
    return rests


class Finder:
    """Picks pins among the signals that share a prefix, or among all of a scope."""

    def __init__(
        self, rests: Mapping[str, str], width: Callable[[str], int], *, prefixed: bool
    ) -> None:
        """`width` gives 0 for a name that is no signal."""
        self._rests = rests
        self._width = width
        self._prefixed = prefixed

    def pin(self, aliases: Mapping[str, int]) -> str | None:
        """The signal with one of these names. Vague names count only if there is no other."""
        ranks = {plain(alias): (aliases[alias], rank) for rank, alias in enumerate(aliases)}
        candidates = []
        for rest, name in self._rests.items():
            undirected = re.sub(r"_(o|i|io|out|in)$", "", rest)
            key = plain(rest) if plain(rest) in ranks else plain(undirected)
            if key in ranks and (width := self._width(name)):
                vague, rank = ranks[key]
                candidates.append((width > 1, vague, key != plain(rest), rank, name))
        return min(candidates)[-1] if candidates else None

    def lines(self, stems: Sequence[str], endings: Sequence[str], widest: int) -> Found | None:
        """A vector such as `dq_out`, or scalars such as `dq0_out` and `dq1_out`."""
        for stem in map(plain, stems):
            for ending in endings:
                end = "_*".join(ending.replace("_", "+")).replace("_*+_*", "_+")
                pattern = re.compile(rf"{stem}_*(\d*)_*{end}_*(\d*)")
                numbered: dict[int, str] = {}
                for rest, name in self._rests.items():
                    match = pattern.fullmatch(rest)
                    if match and 0 < self._width(name) <= widest:
                        number = "".join(match.groups())
                        if not number:
                            return name
                        numbered[int(number)] = name
                if len(numbered) > 1 and sorted(numbered) == list(range(len(numbered))):
                    return [numbered[line] for line in sorted(numbered)]
        return None

    def data(self, widest: int) -> dict[str, Found]:
        """The data bus as one inout if there is one, else as separate signals."""
        for stem in _data_stems():
            found = {
                signal: lines
                for signal, endings in _DATA_ENDINGS.items()
                if (lines := self.lines([stem], endings, widest))
            }
            buses = {
                signal
                for signal, lines in found.items()
                if isinstance(lines, list) or self._width(lines) > 1
            }
            if {"dq", "dq_i"} <= buses and "dq_i_en" in found:
                return {signal: found[signal] for signal in ("dq", "dq_i", "dq_i_en")}
            if "dq" in buses:
                return {"dq": found["dq"]}
            if {"dq_o", "dq_i"} <= buses:
                found.pop("dq", None)
                return found
        return {}

    def is_the_systems(self, name: str, chosen: Mapping[str, Found]) -> bool:
        """Whether an optional pin's name more likely means something else, such as the reset of
        the controller. That is in doubt only with no prefix, in a design with a clock of its own.
        """
        clocks = (n for rest, n in self._rests.items() if _SYSTEM_CLOCK.fullmatch(plain(rest)))
        if self._prefixed or all(clock == chosen.get("c") for clock in clocks):
            return False
        select = str(chosen.get("s") or chosen.get("e") or "")
        if _RESET.fullmatch(plain(re.sub(r"^i_|_in?$", "", name.lower()))):
            return not (name == "RESET" and select in ("S", "E"))
        return plain(name) in ("w", "hold") and len(select) > 1
