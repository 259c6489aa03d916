"""The `norvip` command."""

from __future__ import annotations

import os
import signal
import sys
from pathlib import Path

from . import _native


def main() -> int:
    """Run the command line, and return its exit status."""
    os.environ["NORVIP_HOME"] = str(Path(__file__).resolve().parent / "share")
    # Python's own handler would hold Ctrl-C back until a long check has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.command(["norvip", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
