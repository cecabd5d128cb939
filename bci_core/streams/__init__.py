"""Lab Streaming Layer: finding the amplifier, taking its samples, and our own streams."""

from bci_core.streams.config import keep_lsl_local
from bci_core.streams.texts import MarkerOutlet

__all__ = ["MarkerOutlet", "keep_lsl_local"]
