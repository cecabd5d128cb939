"""One track at work: its filters, its recent output and its decoder."""

import numpy as np

from bci_core.engine.decision import Decision
from bci_core.engine.plan import Track
from bci_core.signal import Event, SignalInfo
from bci_core.signal.front_end import RunningFrontEnd
from bci_core.signal.timebase import GAP_S, nearest_sample

_HISTORY_MARGIN_S = 12.0  # For late markers, and for learners that look back at a finished trial.


class RunningTrack:
    """Samples are numbered from the track's first; the buffer holds those from `_first` on."""

    def __init__(self, track: Track, info: SignalInfo, fold: bool) -> None:
        self.track = track
        self.decoder = decoder = track.model.decoder
        front_end, self._folded_scorer = track.model.front_end, None
        if fold and track.model.fitted:
            front_end, self._folded_scorer = decoder.folded(front_end)
        self._front_end = RunningFrontEnd(front_end, info)
        self._length = decoder.sliding_length
        start_s, stop_s = decoder.context_s
        self._kept = round((max(stop_s, 0) - min(start_s, 0) + _HISTORY_MARGIN_S) * decoder.rate_hz)
        self._values = np.empty((self._front_end.row_count, 2 * self._kept))
        self._times = np.empty(2 * self._kept)
        self._unbroken = np.empty(2 * self._kept, int)
        self._first = self._filled = 0
        self._steps = self._observations = 1
        self._recent_scores: list[np.ndarray] = []
        self._last_output = -np.inf
        self.waiting: list[Event] = []

    def push(self, samples: np.ndarray, times: np.ndarray) -> None:
        values, times, unbroken = self._front_end.push(samples, times)
        start = self._filled
        if start + len(times) > len(self._times):
            for buffer in (self._values, self._times, self._unbroken):
                buffer[..., : self._kept] = buffer[..., start - self._kept : start]
            self._first += start - self._kept
            start = self._kept
        self._filled = stop = start + len(times)
        self._values[:, start:stop] = values
        self._times[start:stop] = times
        self._unbroken[start:stop] = unbroken

    def _window(self, stop: int, length: int) -> np.ndarray | None:
        whole = length <= stop <= self._filled and self._unbroken.item(stop - 1) >= length
        return self._values[:, stop - length : stop] if whole else None

    def _stops(self, every_s: float, count: int) -> list[int]:
        """Where in the buffer the `count`th and later periods end, as far as the samples go."""
        stops = []
        period = max(every_s * self.decoder.rate_hz, 1.0)
        while every_s and (stop := round(count * period) - self._first) <= self._filled:
            stops.append(stop)
            count += 1
        return stops

    def _due(self, stops: list[int], length: int) -> list[tuple[float, np.ndarray]]:
        windows = ((self._times.item(stop - 1), self._window(stop, length)) for stop in stops)
        return [(time, window) for time, window in windows if window is not None]

    def due_windows(self) -> list[tuple[float, np.ndarray]]:
        stops = self._stops(self.track.step_s, self._steps)
        self._steps += len(stops)
        return self._due(stops, self._length)

    def due_observations(self) -> list[tuple[float, np.ndarray]]:
        stops = self._stops(self.decoder.observe_s, self._observations)
        self._observations += len(stops)
        return self._due(stops, round(self.decoder.observe_s * self.decoder.rate_hz))

    def _locate(self, time: float, seconds: tuple[float, float]) -> tuple[int, np.ndarray | None] | None:
        """The stop and the samples of an epoch, or None while it is incomplete."""
        times = self._times[: self._filled]
        if not self._filled or times[-1] < time:
            return None
        onset = nearest_sample(times, time)
        start, stop = self.decoder.span(seconds)
        if onset + stop > self._filled:
            return None
        # The marker's own sample must be there too, with no gap between it and the window.
        reach = self._window(onset + max(stop, 1), max(stop, 1) - min(start, 0))
        placed = abs(times[onset] - time) < 0.05 and reach is not None
        return onset + max(stop, 1), self._values[:, onset + start : onset + stop] if placed else None

    def cut(self, time: float, seconds: tuple[float, float]) -> np.ndarray | None:
        located = self._locate(time, seconds)
        return None if located is None else located[1]

    def due_epochs(self) -> list[tuple[float, Event, np.ndarray | None]]:
        due = []
        while self.waiting and (located := self._locate(self.waiting[0].time, self.decoder.window_s)):
            due.append((float(self._times[located[0] - 1]), self.waiting.pop(0), located[1]))
        return due

    def _decision(self, time: float, scores: np.ndarray | None, event: Event | None = None) -> Decision:
        locked = (event.name, event.time) if event else ("", None)
        if scores is None:
            return Decision(time, self.track.name, "", {}, {}, *locked)
        classes = self.decoder.classes_.tolist()
        probabilities = dict(zip(classes, self.decoder.probabilities(scores).tolist(), strict=True))
        by_class = dict(zip(classes, scores.tolist(), strict=True))
        return Decision(time, self.track.name, self.decoder.label(scores), probabilities, by_class, *locked)

    def _score(self, windows: np.ndarray) -> np.ndarray | None:
        if self._folded_scorer:
            return self._folded_scorer(windows)
        return self.decoder.scores(windows) if hasattr(self.decoder, "classes_") else None

    def decide_window(self, time: float, window: np.ndarray) -> Decision | None:
        scores = self._score(window[None])
        if scores is None:
            return None
        if self.track.average == 1:
            return self._decision(time, scores[0])
        if time - self._last_output > self.track.step_s + GAP_S:
            self._recent_scores = []  # Outputs from before a gap must not join later ones.
        self._last_output = time
        self._recent_scores.append(scores[0])
        if len(self._recent_scores) < self.track.average:
            return None
        mean, self._recent_scores = np.mean(self._recent_scores, axis=0), []
        return self._decision(time, mean)

    def decide_epoch(self, time: float, event: Event, epoch: np.ndarray | None) -> Decision:
        scores = None if epoch is None else self._score(self.decoder.slide(epoch[None])[0])
        return self._decision(time, None if scores is None else scores.mean(axis=0), event)
