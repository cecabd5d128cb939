"""Take an amplifier's samples, through dropouts and restarts."""

import contextlib
import time
import xml.etree.ElementTree as ET
from typing import Any

import numpy as np
import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from bci_core.errors import RunError
from bci_core.streams.eeg_stream import EegStream, Identity
from bci_core.streams.stamp_clock import StampClock
from bci_core.streams.texts import CONNECT_TIMEOUT_S

_BUFFER_S = 60
_OFFSET_EVERY_S = 5.0
_LOOK_AGAIN_S = 1.0


def _channels(header_xml: str) -> list[tuple[str | None, str | None]]:
    described = ET.fromstring(header_xml).iterfind("desc/channels/channel")
    return [(channel.findtext("label"), channel.findtext("unit")) for channel in described]


class EegInlet:
    """`pull` gives raw samples and their stamps; `clock.offset` takes those to the local clock."""

    def __init__(self, stream: EegStream) -> None:
        self._stream = stream
        rate_hz = stream.info.rate_hz
        self.clock = StampClock(rate_hz, stream.seconds_per_stamp_unit, stream.latency_s, stream.on_lsl_clock)
        self._most = max(1024, round(4 * rate_hz))
        self._inlet: Any = None
        self._resolver: Any = None
        self._uid = ""
        self._heard = self._offset_due = pylsl.local_clock()
        found = pylsl.resolve_byprop("uid", stream.identity.uid, timeout=3.0)
        while not self._connect(found):
            if pylsl.local_clock() - self._heard > CONNECT_TIMEOUT_S:
                raise RunError(f"The stream {stream.identity.name} has gone. Start the amplifier's program.")
            found = pylsl.resolve_streams(1.5)

    def _connect(self, candidates: list[Any]) -> bool:
        """Connect to the stream or, if its sender has restarted, to its one successor."""
        same = [found for found in candidates if Identity.of(found) == self._stream.identity]
        known = [found for found in same if found.uid() == (self._uid or self._stream.identity.uid)]
        same = known or same
        if len(same) != 1 or (self._inlet and known):
            return False
        # LSL's own recovery needs a source ID, and would not notice a changed montage.
        buffer = _BUFFER_S if same[0].nominal_srate() else round(_BUFFER_S * self._stream.info.rate_hz / 100)
        inlet = pylsl.StreamInlet(same[0], max_buflen=buffer, recover=False)
        try:
            header, offset = inlet.info(CONNECT_TIMEOUT_S).as_xml(), inlet.time_correction(CONNECT_TIMEOUT_S)
            inlet.open_stream(CONNECT_TIMEOUT_S)
        except (LostError, LslTimeoutError):
            return False
        if _channels(header) != _channels(self._stream.header_xml):
            raise RunError(f"{self._stream.identity.name} came back with other channels. Restore its montage")
        self.clock.measured(offset, new_sender=bool(self._uid) and not known)
        self._inlet, self._uid, self._heard = inlet, same[0].uid(), pylsl.local_clock()
        self._buffer = np.empty((self._most, inlet.channel_count), inlet.np_dtype)
        return True

    def pull(self, timeout_s: float) -> tuple[np.ndarray, np.ndarray] | None:
        """Wait for the first sample, then take all that are there. The samples last until the next call."""
        stamps = np.empty(0)
        try:
            if self._inlet:
                samples, stamps = self._inlet.pull_chunk(
                    timeout_s, self._most, self._buffer, min_samples=1, as_numpy=True
                )
            else:
                time.sleep(timeout_s)
        except LostError:
            self._inlet = None
        now = pylsl.local_clock()
        if not len(stamps):
            if now - self._heard > _LOOK_AGAIN_S:
                self._resolver = self._resolver or pylsl.ContinuousResolver(forget_after=2.0)
                self._connect(self._resolver.results())
            return None
        self._heard, self._resolver = now, None
        if now > self._offset_due:
            self._offset_due = now + _OFFSET_EVERY_S
            with contextlib.suppress(LostError, LslTimeoutError):
                self.clock.measured(self._inlet.time_correction(0.0))
        return samples, self.clock.repair(stamps, now)
