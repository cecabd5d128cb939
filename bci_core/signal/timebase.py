"""Causal dejittering: from the stamps that an amplifier sends to the times at which it sampled."""

import math
from collections import deque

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
        self._last_stamp = -math.inf
        self._restart(0.0)

    def _restart(self, origin: float) -> None:
        self._origin = origin
        self._count = 0
        self._spacing = self._period
        self._minima: deque[tuple[int, float]] = deque(maxlen=_HISTORY_BLOCKS)
        self._level = self._block_lateness = math.inf
        self._block_minimum = (0, 0.0)
        self._last_time = -math.inf

    def push(self, stamps: np.ndarray, offset: float = 0.0) -> np.ndarray:
        # Plain floats: on a live chunk of ten samples, NumPy's cost for each call would be most of the work.
        times = []
        for stamp in stamps.tolist():
            if abs(stamp - self._last_stamp) > GAP_S:
                self._restart(stamp)
            self._last_stamp = stamp
            on_line = self._count * self._spacing + self._origin
            if (lateness := stamp - on_line) < self._block_lateness:
                self._block_lateness, self._block_minimum = lateness, (self._count, stamp - self._origin)
                self._level = min(self._level, lateness)
            if (time := on_line + self._level) > self._last_time:
                self._last_time = time
            times.append(self._last_time + offset)
            self._count += 1
            if self._count % self._block == 0:
                self._refit()
        return np.array(times)

    def _refit(self) -> None:
        self._minima.append(self._block_minimum)
        self._block_lateness = math.inf
        minima = list(self._minima)
        pairs = zip(minima, minima[_SLOPE_LAG_BLOCKS:], strict=False)
        # The median ignores the step that a few lost samples leave.
        if slopes := sorted((later - earlier) / (stop - start) for (start, earlier), (stop, later) in pairs):
            limit = _MAX_RATE_ERROR * self._period
            self._spacing = min(max(slopes[len(slopes) // 2], self._period - limit), self._period + limit)
        self._level = min(elapsed - index * self._spacing for index, elapsed in minima[-_LEVEL_BLOCKS:])


def nearest_sample(times: np.ndarray, time: float) -> int:
    after = min(int(times.searchsorted(time)), len(times) - 1)
    # The margin settles an exact tie the same way whatever the rounding of the clock's offset.
    return after - 1 if after and time - times[after - 1] < times[after] - time - 1e-7 else after
