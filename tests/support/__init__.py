"""What the end-to-end tests and the benchmarks share. `make setup` installs the tools."""

from .commands import BUILD, PROFILE, ROOT, VENV, VENV_COCOTB1, Result, environment, run
from .docs import code_block
from .install import INSTALL, installed, norvip
from .simulators import DEBIAN_VERILATOR, PIP_VERILATOR, VERILATORS, Verilator, icarus

__all__ = [
    "BUILD",
    "DEBIAN_VERILATOR",
    "INSTALL",
    "PIP_VERILATOR",
    "PROFILE",
    "ROOT",
    "VENV",
    "VENV_COCOTB1",
    "VERILATORS",
    "Result",
    "Verilator",
    "code_block",
    "environment",
    "icarus",
    "installed",
    "norvip",
    "run",
]
