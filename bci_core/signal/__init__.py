"""Channels, units, time stamps and causal filters."""

from bci_core.signal.channels import SignalInfo
from bci_core.signal.events import Event

__all__ = ["Event", "SignalInfo"]
