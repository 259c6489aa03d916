"""`norvip fit` of every part against one `norvip check` of the same trace."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

from check_rows import LARGE_MB, SMALL_MB, check, write
from harness import Row, best_times, peak_memory
from support import norvip


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (write(Path(folder, f"{size}.vcd"), size) for size in (SMALL_MB, LARGE_MB))
        fitted, checked = best_times([norvip(), "fit", large], check(large), rounds=3)
        yield Row("fit of every part / one check", fitted / checked, at_most=8)
        memory = peak_memory([norvip(), "fit", large]) / peak_memory([norvip(), "fit", small])
        yield Row("fit, ten times the file: memory", memory, at_most=1.1)
