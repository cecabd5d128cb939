"""The recorder's process: EEG, markers and decisions from LSL to an XDF file."""

import os
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pylsl

from bci_core.signal import SignalInfo
from bci_core.signal.quality import dead_channels
from bci_core.signal.timebase import GAP_S
from bci_core.storage.xdf_writer import DECISIONS, EEG, MARKERS, XdfWriter, stream_header
from bci_core.streams.eeg_inlet import EegInlet
from bci_core.streams.eeg_stream import EegStream
from bci_core.streams.texts import DECISION_STREAM, MARKER_STREAM, TextInlet
from bci_core.workers import Parent

SILENCE_S = 0.7
_WRITE_EVERY_S = 0.2
_OFFSETS_EVERY_S = 5.0
_LINGER_S = 0.3  # For what is still on its way when the run ends.


def open_recording(path: Path, eeg_header_xml: str) -> XdfWriter:
    writer = XdfWriter(path)
    writer.add_stream(EEG, eeg_header_xml)
    writer.add_stream(MARKERS, stream_header(*MARKER_STREAM))
    writer.add_stream(DECISIONS, stream_header(*DECISION_STREAM))
    return writer


class _Watch:
    """Tells the parent when the EEG stops, starts or has a hole in it, and when a needed channel dies."""

    def __init__(self, parent: Parent, info: SignalInfo, needed: Sequence[str]) -> None:
        self._parent, self._info, self._needed = parent, info, needed
        self._recent = np.empty((0, len(info.channels)))
        self._dead: list[str] = []
        self._heard = pylsl.local_clock()
        self._last_stamp: float | None = None
        self._silent = False

    def see(self, stamps: np.ndarray | None, now: float) -> None:
        if stamps is None:
            if not self._silent and now - self._heard > SILENCE_S:
                self._silent = True
                self._parent.report("silent")
            return
        if self._last_stamp is None:
            self._parent.report("ready")
        elif (step := np.diff(stamps, prepend=self._last_stamp).max()) > GAP_S:
            self._parent.report("gap", float(step))
        if self._silent:
            self._parent.report("flowing")
        self._heard, self._last_stamp, self._silent = now, stamps[-1], False

    def inspect(self, samples: np.ndarray) -> None:
        self._recent = np.concatenate([self._recent, samples])[-round(self._info.rate_hz) :]
        if len(self._recent) == round(self._info.rate_hz):
            dead = [name for name in dead_channels(self._info, self._recent) if name in self._needed]
            if dead != self._dead:
                self._dead = dead
                self._parent.report("dead", dead)


def record(parent: Parent, path: Path, stream: EegStream, markers_id: str, needed: Sequence[str]) -> None:
    """An order is the ID of a decision stream to record from then on."""
    texts = {MARKERS: TextInlet(markers_id)}
    eeg, watch = EegInlet(stream), _Watch(parent, stream.info, needed)
    writer = open_recording(path, stream.header_xml)
    chunks: list[tuple[np.ndarray, np.ndarray]] = []
    write_due = offsets_due = 0.0
    end = np.inf

    def write() -> None:
        if chunks:
            samples, stamps = (np.concatenate(part) for part in zip(*chunks, strict=True))
            writer.add_numbers(EEG, samples, stamps)
            watch.inspect(samples)
            chunks.clear()
        for number, inlet in texts.items():
            writer.add_texts(number, inlet.pull())

    try:
        while (now := pylsl.local_clock()) < end:
            if parent.gone.is_set():
                end = min(end, now + _LINGER_S + max(stream.latency_s, 0.0))
            chunk = eeg.pull(0.05)
            watch.see(chunk[1] if chunk else None, pylsl.local_clock())
            if chunk:
                chunks.append((chunk[0].copy(), chunk[1]))
                time.sleep(0.01)  # A sender of single samples would otherwise wake us for each.
            while eeg.clock.notices:
                parent.report("notice", eeg.clock.notices.pop(0))
            if now > write_due or not parent.orders.empty():
                write_due = now + _WRITE_EVERY_S
                write()
            if chunk and now > offsets_due:
                offsets_due = now + _OFFSETS_EVERY_S
                writer.add_clock_offsets(now, eeg.clock.offset)
                os.fsync(writer.fileno())
            if not parent.orders.empty() and (decisions_id := parent.orders.get()):
                texts[DECISIONS] = TextInlet(decisions_id)
                parent.report("ready")
    finally:
        write()
        writer.add_clock_offsets(pylsl.local_clock(), eeg.clock.offset)
        writer.close()
