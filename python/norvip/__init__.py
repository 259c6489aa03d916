"""NOR flash models that check every edge against the datasheet.

`Flash` needs no simulator. For cocotb, see `cocotbext.norvip`.
"""

from ._flash import Flash, Outputs
from ._native import Error, __version__, parts
from ._results import Hint, Margin, Transaction, Violation, ViolationError
from ._segments import Dummy, Read, Write

__all__ = [
    "Dummy",
    "Error",
    "Flash",
    "Hint",
    "Margin",
    "Outputs",
    "Read",
    "Transaction",
    "Violation",
    "ViolationError",
    "Write",
    "__version__",
    "parts",
]
