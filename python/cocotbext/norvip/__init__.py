"""NOR flash models for cocotb that check every edge against the datasheet."""

from norvip import Error, Hint, Margin, Transaction, Violation, ViolationError, __version__

from ._bus import ParallelFlashBus, SpiFlashBus
from ._flash import ParallelFlash, SpiFlash

__all__ = [
    "Error",
    "Hint",
    "Margin",
    "ParallelFlash",
    "ParallelFlashBus",
    "SpiFlash",
    "SpiFlashBus",
    "Transaction",
    "Violation",
    "ViolationError",
    "__version__",
]
