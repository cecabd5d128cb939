"""A recording as live LSL streams."""

import itertools
from collections import deque

import pylsl

from bci_core.storage.recording import Recording
from bci_core.streams.eeg_outlet import EegOutlet
from bci_core.streams.texts import MarkerOutlet

REPLAY_PREFIX = "bci-replay"


def replay(recording: Recording, name: str, loop: bool = False) -> None:
    """Send the EEG as `name` and its events as `name`-markers, in real time."""
    unit = "microvolts" if recording.scaling.unit == "µV" else recording.scaling.unit
    source_id = f"{REPLAY_PREFIX}:{recording.fingerprint}:{name}"
    eeg, markers = EegOutlet(name, source_id, recording.info, unit), MarkerOutlet(f"{name}-markers")
    start, rate_hz, length = pylsl.local_clock(), recording.info.rate_hz, len(recording.times)
    for lap in itertools.count() if loop else [0]:
        lap_start, sent = start + lap * length / rate_hz, 0
        events = deque(recording.events)
        for stamps in eeg.due(lap_start):
            stop = min(length, sent + len(stamps))
            while events and events[0].time <= recording.times[stop - 1]:
                event = events.popleft()
                markers.send(event.name, stamps[0] + event.time - recording.times[sent])
            eeg.send(recording.microvolts(sent, stop), stamps[: stop - sent])
            if (sent := stop) == length:
                break
