"""Relate an amplifier's stamps to this computer's clock, also when they are not what LSL expects."""

from collections import deque

import numpy as np

from bci_core.signal.timebase import GAP_S

_WINDOW_S = 2.0
_TOLERANCE_S = 0.02
_CREEP_LIMIT_S = 0.08
_CREEP_WINDOWS = 3
_HOPELESS_LAG_S = 2.0


class StampClock:
    """`repair` gives stamps without jumps; adding `offset` puts them on the local LSL clock.

    The offset is LSL's own measurement for as long as the samples arrive about `latency_s` after their
    stamps. Where they do not, the stamps come from some other clock, and the offset follows the
    earliest arrivals instead.
    """

    def __init__(self, rate_hz: float, seconds_per_unit: float, latency_s: float, on_lsl_clock: bool) -> None:
        self.offset = 0.0
        self.notices: list[str] = []
        self._period = 1.0 / rate_hz
        self._scale = seconds_per_unit
        self._latency_s = latency_s
        self._following = not on_lsl_clock
        self._shift = self._sender_shift = self._lateness = 0.0
        self._just_returned = False
        self._last_stamp: float | None = None
        self._last_arrival = self._window_end = -np.inf
        self._earliest = np.inf
        self._windows: deque[float] = deque(maxlen=_CREEP_WINDOWS)

    def measured(self, lsl_offset: float, new_sender: bool = False) -> None:
        """Take LSL's time correction. A restarted sender's stamps are moved onto the first one's clock."""
        if self._following:
            return
        if new_sender:
            self._shift = self._sender_shift = lsl_offset - self.offset
        self.offset = lsl_offset - self._sender_shift

    def repair(self, stamps: np.ndarray, now: float) -> np.ndarray:
        if self._shift or self._scale != 1:
            stamps = stamps * self._scale + self._shift
        if self._last_stamp is None:
            if self._following or abs(self._excess(stamps[-1], now)) > _HOPELESS_LAG_S:
                self._follow(now - stamps[-1], announce=False)
        elif self._is_irregular(stamps, self._last_stamp):
            self._stitch(stamps, self._last_stamp, now)
        if self._last_stamp is not None and now - self._last_arrival > 2 * GAP_S + len(stamps) * self._period:
            self._just_returned, self._earliest, self._window_end = True, np.inf, now + _WINDOW_S / 2
        self._last_stamp, self._last_arrival = stamps.item(-1), now
        self._earliest = min(self._earliest, now - self._last_stamp)
        if now >= self._window_end:
            self._review(now)
        return stamps

    def _is_irregular(self, stamps: np.ndarray, last: float) -> bool:
        if abs(stamps.item(-1) - last - len(stamps) * self._period) > _TOLERANCE_S:
            return bool((np.abs(np.diff(stamps, prepend=last) - self._period) > _TOLERANCE_S).any())
        return False

    def _excess(self, stamp: float, now: float) -> float:
        """How much later than usual a sample arrived."""
        return now - (stamp + self.offset) - self._latency_s

    def _from_the_future(self, stamp: float, now: float) -> bool:
        return self._excess(stamp, now) + max(self._latency_s, 0.0) < -_TOLERANCE_S

    def _stitch(self, stamps: np.ndarray, last: float, now: float) -> None:
        steps = np.diff(stamps, prepend=last) - self._period
        for index in np.flatnonzero(np.abs(steps) > _TOLERANCE_S):
            step = float(steps[index])
            # A step forward is a gap or a late stamp unless it puts samples in the future. A step back
            # is a return from late stamps unless it goes further than they did.
            if self._from_the_future(stamps[-1], now) if step > 0 else -step > self._lateness + _TOLERANCE_S:
                after_silence = index == 0 and now - self._last_arrival > GAP_S + len(stamps) * self._period
                correction = self._excess(stamps[-1], now) if after_silence else -step
                stamps[index:] += correction
                self._take_out(correction)
            else:
                self._lateness = min(max(self._lateness + step, 0.0), GAP_S)

    def _take_out(self, correction: float) -> None:
        self._shift += correction
        self.notices.append(f"The EEG's stamps jumped by {-correction:+.3f} s; the jump was taken out.")

    def _review(self, now: float) -> None:
        first, self._window_end = self._window_end == -np.inf, now + _WINDOW_S
        if first:
            return
        # A step back during a dropout shows only in samples that stay late afterwards.
        late_s = self._earliest - self.offset - self._latency_s
        if self._just_returned and late_s > _CREEP_LIMIT_S:
            self._take_out(late_s)
            self._earliest -= late_s
            self._last_stamp = (self._last_stamp or 0.0) + late_s
        self._just_returned = False
        self._windows.append(self._earliest)
        self._earliest = np.inf
        excess = np.array(self._windows) - self.offset - self._latency_s
        full = len(excess) == _CREEP_WINDOWS
        # A sudden delay is the link's, and the stamps are still right. A slow creep is the stamps'.
        creeping = full and excess.min() > _TOLERANCE_S and excess.max() < _CREEP_LIMIT_S
        ahead = excess[-1] + max(self._latency_s, 0.0) < -_TOLERANCE_S
        if ahead or creeping or (full and excess.min() > _HOPELESS_LAG_S):
            self._follow(self._windows[-1], announce=not self._following)
        elif self._following and excess.min() < _CREEP_LIMIT_S:
            self.offset = min(self._windows) - self._latency_s

    def _follow(self, arrival_minus_stamp: float, announce: bool) -> None:
        if announce:
            self.notices.append("The EEG's stamps have left the LSL clock; its times now follow its arrival.")
        self._following = True
        self.offset = arrival_minus_stamp - self._latency_s
        self._windows.clear()
