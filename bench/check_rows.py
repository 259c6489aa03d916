"""`norvip check` against wellen's bare parse and sigrok-cli's decoders, and on larger files."""

from __future__ import annotations

import shlex
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import check_traces
from harness import Command, Row, best_times, cargo_example, peak_memory
from support import norvip, run

SMALL_MB, LARGE_MB, PIPED_MB = 10, 100, 2000


def write(path: Path, megabytes: float, busy: bool = False) -> Path:
    with path.open("wb") as file:
        file.writelines(check_traces.trace(megabytes, busy))
    return path


def check(trace: object) -> Command:
    return [norvip(), "check", trace, "--part", "M45PE20-75", "--deny-warnings"]


def sigrok(trace: Path, *flags: str) -> None:
    decoders = "spi:cs=cs_n:clk=sck:mosi=mosi:miso=miso,spiflash"
    decoded = run(["sigrok-cli", "-i", trace, *flags, "-P", decoders, "-A", "spiflash"])
    assert "Page program" in decoded.stdout, decoded.output


def write_fst(path: Path, megabytes: float, *flags: str) -> Path:
    """The FST of a VCD of this size."""
    generate = shlex.join([sys.executable, check_traces.__file__, str(megabytes), *flags])
    run(f"{generate} | vcd2fst - {shlex.quote(str(path))}")
    return path


def fst_rows(folder: Path, parse: Path) -> Iterator[Row]:
    for signals, flags in (("pins only", []), ("more signals", ["--busy"])):
        fst = write_fst(folder / "run.fst", LARGE_MB, *flags)
        ours, parsed = best_times(check(fst), [parse, fst], rounds=3)
        yield Row(f"check of an FST / wellen's parse, {signals}", ours / parsed, at_most=1)
    peak = peak_memory(check(write_fst(folder / "run.fst", 10 * LARGE_MB))) / 1e6
    yield Row("check, memory for the FST of a 1 GB VCD", peak, at_most=64, unit="MB")


def capture_rows(folder: Path) -> Iterator[Row]:
    # A sample is one byte, so the sessions hold about as many edges as the VCDs.
    sizes = (SMALL_MB / 4, LARGE_MB / 4)
    sessions = [check_traces.write_session(folder / f"{size}.sr", size) for size in sizes]
    (ours,) = best_times(check(sessions[0]))
    (decoded,) = best_times(lambda: sigrok(sessions[0]), rounds=1)
    yield Row("sigrok-cli's spi and spiflash / check, .sr", decoded / ours, at_least=50)
    sizes = (SMALL_MB, LARGE_MB)
    tables = [check_traces.write_table(folder / f"{size}.csv", size) for size in sizes]
    (ours,) = best_times(check(tables[1]), rounds=3)
    yield Row("check of a CSV", tables[1].stat().st_size / 1e6 / ours, at_least=100, unit="MB/s")
    for kind, (small, large) in ((".sr", sessions), ("CSV", tables)):
        memory = peak_memory(check(large)) / peak_memory(check(small))
        yield Row(f"check, ten times the {kind}: memory", memory, at_most=1.1)


def rows() -> Iterator[Row]:
    parse = cargo_example("norvip-waves", "wellen_parse")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small, large = write(folder / "small.vcd", SMALL_MB), write(folder / "large.vcd", LARGE_MB)
        busy = write(folder / "busy.vcd", LARGE_MB, busy=True)
        # The small file is checked ten times over, so that both timings meet the same noise.
        tenfold, long, parsed = best_times(
            lambda: [run(check(small)) for _ in range(10)], check(large), [parse, large], rounds=3
        )
        short = tenfold / 10
        speed = f"{LARGE_MB / long:.0f} MB/s"
        yield Row("check / wellen's parse, pins only", long / parsed, at_most=1.2, detail=speed)
        ours, parsed = best_times(check(busy), [parse, busy], rounds=3)
        speed = f"{LARGE_MB / ours:.0f} MB/s"
        yield Row("check / wellen's parse, more signals", ours / parsed, at_most=1.2, detail=speed)
        (decoded,) = best_times(lambda: sigrok(small, "-I", "vcd"), rounds=1)
        yield Row("sigrok-cli's spi and spiflash / check", decoded / short, at_least=20)
        yield Row("check, ten times the file: time", long / short, at_most=11)
        memory = peak_memory(check(large)) / peak_memory(check(small))
        yield Row("check, ten times the file: memory", memory, at_most=1.1)
        yield from fst_rows(folder, parse)
        yield from capture_rows(folder)

    generate = shlex.join([sys.executable, check_traces.__file__, str(PIPED_MB)])
    # The generator is no child of the measured process, which is norvip after the exec.
    piped = f"exec {shlex.join(map(str, check('-')))} < <({generate} &)"
    peak = peak_memory(["bash", "-c", piped]) / 1e6
    yield Row("check, memory for a 2 GB VCD", peak, at_most=64, unit="MB")
