"""Measure the rows of every bench/*_rows.py, and print them as one table.

Such a module has one function, `rows() -> Iterable[harness.Row]`.
"""

from __future__ import annotations

import argparse
import importlib
import sys
from pathlib import Path

BENCH = Path(__file__).resolve().parent


def main() -> None:
    groups = sorted(path.stem.removesuffix("_rows") for path in BENCH.glob("*_rows.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("group", nargs="?", choices=groups, help="default: all of them")
    only = parser.parse_args().group
    sys.path.append(str(BENCH.parent / "tests"))

    print(f"{'Row':<84} {'Figure':>16}  {'Target':<8}")
    for group in [only] if only else groups:
        for row in importlib.import_module(f"{group}_rows").rows():
            figure = f"{row.figure:.2f} {row.unit}"
            verdict = "" if row.met else "missed"
            line = f"{row.name:<84} {figure:>16}  {row.target:<8} {verdict:<6}  {row.detail}"
            print(line.rstrip(), flush=True)


if __name__ == "__main__":
    main()
