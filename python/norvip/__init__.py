"""NOR flash models that check every edge against the datasheet.

`Flash` needs no simulator. For cocotb, see `cocotbext.norvip`.
"""

from ._flash import Flash, Outputs
from ._native import Error, __version__, parts
from ._results import Hint, Margin, Transaction, Violation, ViolationError

__all__ = [
    "Error",
    "Flash",
    "Hint",
    "Margin",
    "Outputs",
    "Transaction",
    "Violation",
    "ViolationError",
    "__version__",
    "parts",
]
