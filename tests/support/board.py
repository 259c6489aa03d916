"""tests/sv/board.sv in each simulator, built outside the checkout with the manual's own lines."""

from __future__ import annotations

import json
import re
import shutil
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from .commands import ROOT, Result, environment, run
from .docs import code_block
from .install import installed, norvip
from .simulators import DEBIAN_VERILATOR, PIP_VERILATOR, Verilator
from .stimulus import Stimulus

PAGE = "docs/systemverilog.md"
PROJECTS = tempfile.TemporaryDirectory(prefix="norvip-sv-")


@dataclass(frozen=True)
class Played:
    """What a run of the board left."""

    result: Result
    folder: Path

    def printed(self, kind: str) -> list[str]:
        """What the board printed after each "> KIND"."""
        return re.findall(rf"^> {kind} (\S+)$", self.result.stdout, re.MULTILINE)

    def received(self, lines: int = 1) -> bytes:
        """The samples as bytes. A single line is Q."""
        samples = self.printed("lines")
        bits = "".join(each[-2] if lines == 1 else each[-lines:] for each in samples)
        return bytes(int(bits[at : at + 8], 2) for at in range(0, len(bits), 8))

    def report(self, name: str = "report.json") -> dict[str, Any]:
        return dict(json.loads((self.folder / name).read_text()))

    @property
    def rules(self) -> list[str]:
        return [violation["rule"] for violation in self.report()["violations"]]


@dataclass(frozen=True)
class Simulator:
    """Icarus, or a Verilator with or without --timing."""

    name: str
    verilator: Verilator | None = None
    delays: bool = True

    def play(
        self,
        stimulus: Stimulus,
        folder: Path,
        flash: str,
        *plusargs: str,
        status: int | None = 0,
    ) -> Played:
        """Run a stimulus on one instance, whose report is report.json."""
        (folder / "script.txt").write_text(stimulus.script())
        words = ["+script=script.txt", f"+flash={flash}", f"+norvip_json@{flash}=report.json"]
        command = [*built(self), *words, *plusargs]
        return Played(run(command, cwd=folder, status=status, timeout=120), folder)


@cache
def built(simulator: Simulator) -> list[object]:
    """Build the board, and return the command that runs it."""
    folder = Path(PROJECTS.name) / simulator.name
    shutil.copytree(ROOT / "tests/sv", folder, dirs_exist_ok=True)
    library, commands = installed("library") / "lib", norvip().parent
    if simulator.verilator is None:
        build = code_block(PAGE, "iverilog -o").splitlines()[0]
        build = build.replace("testbench.v ", "-g2012 player.sv board.sv ")
        run(build, cwd=folder, env=environment(commands))
        return ["vvp", "-M", library, "-m", "norvip", folder / "testbench.vvp"]
    if simulator.delays:
        build = code_block(PAGE, "verilator --binary").splitlines()[0]
        build, program = build.replace("testbench.v", "player.sv board.sv"), "Vplayer"
    else:
        build, program = code_block(PAGE, "verilator --cc").splitlines()[0], "Vboard"
    run(
        f"{build} -j 2 -MAKEFLAGS OPT_FAST=-O0",
        cwd=folder,
        env=simulator.verilator.environment(commands),
    )
    return [folder / "obj_dir" / program]


ICARUS = Simulator("icarus")
SIMULATORS = (
    ICARUS,
    *(
        Simulator(verilator.name + ("" if delays else "-no-timing"), verilator, delays)
        for verilator in (PIP_VERILATOR, DEBIAN_VERILATOR)
        for delays in (True, False)
    ),
)
