"""Causal dejittering: from the stamps that an amplifier sends to the times at which it sampled."""

from collections import deque
from itertools import pairwise

import numpy as np

GAP_S = 0.5  # A longer step between stamps is a gap; a shorter one may be a burst.
_BLOCK_S = 0.5
_LEVEL_BLOCKS = 4
_SLOPE_LAG_BLOCKS = 8
_HISTORY_BLOCKS = 120
_MAX_RATE_ERROR = 0.03


class Timebase:
    """Puts samples on the line that touches their stamps from below.

    A stamp can be late, through buffering, but never early, so the earliest stamps are the true ones.
    The line's slope follows the amplifier's real rate. A sample's time depends on no later sample, so
    the result is the same live and from a file, in any chunks.
    """

    def __init__(self, rate_hz: float) -> None:
        self._period = 1.0 / rate_hz
        self._block = max(1, round(_BLOCK_S * rate_hz))
        self._last_stamp = -np.inf
        self._restart(0.0)

    def _restart(self, origin: float) -> None:
        self._origin = origin
        self._count = 0
        self._spacing = self._period
        self._minima: deque[tuple[int, float]] = deque(maxlen=_HISTORY_BLOCKS)
        self._level = np.inf
        self._block_minimum = (np.inf, 0, 0.0)
        self._last_time = -np.inf

    def push(self, stamps: np.ndarray) -> np.ndarray:
        if not len(stamps):
            return np.empty(0)
        edges = [0, len(stamps)]
        if stamps.max() - stamps.min() > GAP_S:
            edges[1:1] = (np.flatnonzero(np.abs(np.diff(stamps)) > GAP_S) + 1).tolist()
        times = np.empty(len(stamps))
        for start, stop in pairwise(edges):
            if abs(stamps[start] - self._last_stamp) > GAP_S:
                self._restart(float(stamps[start]))
            while start < stop:
                end = min(stop, start + self._block - self._count % self._block)
                times[start:end] = self._place(stamps[start:end])
                start = end
            self._last_stamp = stamps[stop - 1]
        return times

    def _place(self, stamps: np.ndarray) -> np.ndarray:
        """Times for stamps that lie within one block."""
        line = np.arange(self._count, self._count + len(stamps)) * self._spacing + self._origin
        lateness = stamps - line
        least = int(lateness.argmin())
        if lateness[least] < self._block_minimum[0]:
            self._block_minimum = (lateness[least], self._count + least, stamps[least] - self._origin)
        if lateness[least] < self._level:
            times = line + np.minimum(np.minimum.accumulate(lateness), self._level)
            self._level = lateness[least]
            times = np.maximum.accumulate(times)
        else:
            times = line + self._level
        if times[0] < self._last_time:
            times = np.maximum(times, self._last_time)
        self._last_time = times[-1]
        self._count += len(stamps)
        if self._count % self._block == 0:
            self._refit()
        return times

    def _refit(self) -> None:
        self._minima.append(self._block_minimum[1:])
        self._block_minimum = (np.inf, 0, 0.0)
        indices, elapsed = np.array(self._minima).T
        lag = _SLOPE_LAG_BLOCKS
        if len(indices) > lag:
            # The median ignores the step that a few lost samples leave.
            slopes = np.sort((elapsed[lag:] - elapsed[:-lag]) / (indices[lag:] - indices[:-lag]))
            limit = _MAX_RATE_ERROR * self._period
            self._spacing = min(max(slopes[len(slopes) // 2], self._period - limit), self._period + limit)
        self._level = (elapsed - indices * self._spacing)[-_LEVEL_BLOCKS:].min()


def nearest_sample(times: np.ndarray, time: float) -> int:
    after = min(int(times.searchsorted(time)), len(times) - 1)
    # The margin settles an exact tie the same way whatever the rounding of the clock's offset.
    return after - 1 if after and time - times[after - 1] < times[after] - time - 1e-7 else after
