"""Send EEG in real time, as an amplifier does."""

import time
from collections.abc import Iterator

import numpy as np
import pylsl

from bci_core.signal import SignalInfo

_CHUNK_S = 0.02
_TYPES = {"eeg": "EEG", "bad": "EEG", "eog": "EOG", "other": "misc"}


class EegOutlet:
    def __init__(self, name: str, source_id: str, info: SignalInfo, unit: str = "microvolts") -> None:
        self._rate_hz = info.rate_hz
        header = pylsl.StreamInfo(name, "EEG", len(info.channels), info.rate_hz, pylsl.cf_float32, source_id)
        channels = header.desc().append_child("channels")
        for label, kind in zip(info.channels, info.kinds, strict=True):
            channel = channels.append_child("channel")
            for field, value in (("label", label), ("type", _TYPES[kind]), ("unit", unit)):
                channel.append_child_value(field, value)
        self._outlet = pylsl.StreamOutlet(header)
        self.header = self._outlet.get_info()

    def due(self, start: float, delay_s: float = 0.0) -> Iterator[np.ndarray]:
        """The stamps of each chunk from `start` on, `delay_s` after its last sample's time has come."""
        size, sent = max(1, round(_CHUNK_S * self._rate_hz)), 0
        while True:
            stamps = start + np.arange(sent, sent + size) / self._rate_hz
            time.sleep(max(0.0, stamps[-1] + delay_s - pylsl.local_clock()))
            yield stamps
            sent += size

    def send(self, samples: np.ndarray, stamps: np.ndarray) -> None:
        self._outlet.push_chunk(samples, stamps.tolist())
