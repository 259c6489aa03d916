"""Builds a design in the current folder and runs cocotb tests on it: see support.cocotb_runs."""

import json
import sys
from pathlib import Path

try:
    from cocotb_tools.runner import get_runner
except ImportError:
    from cocotb.runner import get_runner

simulator, top, sources, modules, parameters = json.loads(sys.argv[1])
sys.path += [str(Path(module).parent) for module in modules]
runner = get_runner(simulator)
runner.build(sources=sources, hdl_toplevel=top, parameters=parameters, build_dir=".")
# Without -n, Icarus only pauses for SIGINT.
flags = ["-n"] if simulator == "icarus" else []
runner.test([Path(module).stem for module in modules], top, build_dir=".", test_args=flags)
