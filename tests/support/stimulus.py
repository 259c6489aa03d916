"""Timed pin changes that any front end can replay. Times are in picoseconds."""

from __future__ import annotations

from collections.abc import Iterable

NS = 1_000
US = 1_000_000
MS = 1_000_000_000

# The one-bit pins in the order of tests/sv/board.sv, with their inactive levels.
CONTROLS = {"S": 1, "C": 0, "RESET": 1, "HOLD": 1, "E": 1, "G": 1, "W": 1, "RP": 1, "WP": 1}
CONTROLS |= {"VPP": 1, "A9_VID": 0, "G_VID": 0, "E_VID": 0, "RP_VHH": 0}


class Stimulus:
    """A script of pin changes and calls. `data` and `driven` are the controller's side of DQ."""

    def __init__(self, **first: int) -> None:
        self.now = 0
        self.pins = {**CONTROLS, "A": 0, "data": 0, "driven": 0, **first}
        self.states = {0: dict(self.pins)}
        self.calls: dict[int, str] = {}
        self.wait(200 * NS)

    def wait(self, time: int) -> None:
        self.now += time

    def set(self, hold: int = 0, **pins: int) -> None:
        """Change pins now, then wait."""
        self.pins.update(pins)
        self.states[self.now] = dict(self.pins)
        self.wait(hold)

    def call(self, action: str, first: int = 0, second: int = 0, text: object = "-") -> None:
        """Have the board do something, at a moment of its own."""
        self.wait(10)
        self.calls[self.now] = f"{action} {first:x} {second:x} {text}"
        self.wait(10)

    def sample(self) -> None:
        """Look at the data lines just before now."""
        self.calls[self.now - 2] = "sample 0 0 -"

    def script(self) -> str:
        """The text that tests/sv/board.sv reads."""
        lines = dict(self.calls)
        for time, pins in self.states.items():
            assert time not in lines, "the board does one thing at a time"
            controls = sum(pins[name] << bit for bit, name in enumerate(CONTROLS))
            packed = controls << 16 | pins["driven"] << 8 | pins["data"]
            lines[time] = f"pins {packed:x} {pins['A']:x} -"
        lines[self.now + US] = "finish 0 0 -"
        return "".join(f"{time} {lines[time]}\n" for time in sorted(lines))


class Spi(Stimulus):
    """An SPI master in mode 0, at 12.5 MHz unless `half` is changed."""

    def __init__(self, **first: int) -> None:
        super().__init__(**{"driven": 1, **first})
        self.half = 40 * NS

    def clock(self, data: int, driven: int, sample: bool = False) -> None:
        self.set(self.half, S=0, C=0, data=data, driven=driven)
        if sample:
            self.sample()
        self.set(self.half, C=1)

    def send(self, data: Iterable[int], lines: int = 1) -> None:
        mask = (1 << lines) - 1
        for byte in data:
            for shift in range(8 - lines, -1, -lines):
                self.clock(byte >> shift & mask, mask)

    def idle(self, clocks: int, lines: int = 1, sample: bool = False) -> None:
        """Clocks in which the flash may answer on that many lines."""
        for _ in range(clocks):
            self.clock(0, int(lines == 1), sample)

    def receive(self, length: int, lines: int = 1) -> None:
        self.idle(8 * length // lines, lines, sample=True)

    def deselect(self, gap: int = 200 * NS) -> None:
        self.set(self.half, C=0)
        self.set(gap, S=1)

    def frame(self, *data: int, receive: int = 0, gap: int = 200 * NS) -> None:
        self.send(data)
        self.receive(receive)
        self.deselect(gap)


class Parallel(Stimulus):
    """A master of an asynchronous bus, slow enough for every grade unless told otherwise."""

    def write(self, address: int, data: int, pulse: int = 200 * NS) -> None:
        self.set(50 * NS, A=address, E=0, data=data, driven=0xFF)
        self.set(pulse, W=0)
        self.set(50 * NS, W=1)
        self.set(100 * NS, E=1, driven=0)

    def read(self, address: int, access: int = 250 * NS) -> None:
        self.set(access, A=address, E=0, G=0)
        self.sample()
        self.set(200 * NS, E=1, G=1)

    def coded(self, command: int) -> None:
        """An M29F040 command, after its two unlock cycles."""
        for address, data in ((0x5555, 0xAA), (0x2AAA, 0x55), (0x5555, command)):
            self.write(address, data)
