"""From a stream of scores to commands: threshold, dwell and refractory period (Townsend et al. 2004)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bci_core.signal.timebase import GAP_S
from bci_core.storage.archive import storable

_DWELLS_S = np.arange(0.25, 2.01, 0.125)
_THRESHOLD_QUANTILES = np.linspace(0.4, 0.98, 59)


@storable
@dataclass(frozen=True)
class Trigger:
    """Each class's threshold and dwell, with the rates that they gave on held-out trials."""

    thresholds: dict[str, float]
    dwells_s: dict[str, float]
    true_rates: dict[str, float]
    false_rates: dict[str, float]


@dataclass(frozen=True)
class Traces:
    """Held-out scores, (trials, windows, classes), and when each window ends, in seconds from the cue."""

    scores: np.ndarray
    ends_s: np.ndarray
    labels: np.ndarray
    classes: tuple[str, ...]


class CommandDetector:
    """A class that stays above its threshold for longer than its dwell is a command.

    First come, first served; nothing counts during the refractory period after a command.
    """

    def __init__(self, thresholds: Mapping[str, float], dwells_s: Mapping[str, float], refractory_s: float):
        self.thresholds = dict(thresholds)
        self.dwells_s = dict(dwells_s)
        self.refractory_s = refractory_s
        self._above_since: dict[str, float] = {}
        self._last_time = self._deaf_until = -np.inf

    def update(self, time: float, scores: Mapping[str, float]) -> str | None:
        if time - self._last_time > GAP_S:
            self._above_since.clear()  # Time without data is not time above the threshold.
        self._last_time = time
        if time < self._deaf_until:
            return None
        overdue = {}
        for label, threshold in self.thresholds.items():
            if scores[label] > threshold:
                overdue[label] = time - self._above_since.setdefault(label, time) - self.dwells_s[label]
            else:
                self._above_since.pop(label, None)
        command = max(overdue, key=overdue.__getitem__, default=None)
        if command is None or overdue[command] <= 1e-6:
            return None
        self._above_since.clear()
        self._deaf_until = time + self.refractory_s
        return command

    def progress(self, label: str) -> float:
        """How much of its dwell a class has served, from 0 to 1."""
        served = self._last_time - self._above_since.get(label, self._last_time)
        return min(1.0, served / max(self.dwells_s[label], 1e-6))


def _time_above(scores: np.ndarray, ends_s: np.ndarray, threshold: float) -> np.ndarray:
    """At each window, for how long the score has been above the threshold."""
    position = np.arange(len(ends_s))
    first_above = np.maximum.accumulate(np.where(scores > threshold, 0, position + 1), axis=1)
    return np.where(first_above <= position, ends_s - ends_s[np.minimum(first_above, position)], -1.0)


def choose_by_roc(traces: Traces) -> Trigger:
    """For each class, the point of the event-wise ROC with the largest true minus false rate.

    A true event is a detection after that class's cue. A false one is a detection after another class's
    cue, or in the rest before any cue; those two rates count equally. Of equally good points the
    middle one is taken, as it leaves the most room on every side.
    """
    trigger = Trigger({}, {}, {}, {})
    cued = traces.ends_s > 0
    for column, label in enumerate(traces.classes):
        scores, own = traces.scores[:, :, column], traces.labels == label
        # Rests are joined into stretches as long as a task, or a long dwell could never fire in one.
        rest = np.resize(scores[:, ~cued], (len(scores), cued.sum()))
        points = []
        for threshold in np.quantile(scores, _THRESHOLD_QUANTILES):
            above = _time_above(scores, traces.ends_s, threshold)
            in_task = above[:, cued].max(axis=1)[:, None] > _DWELLS_S + 1e-6
            in_rest = (
                _time_above(rest, traces.ends_s[cued], threshold).max(axis=1)[:, None] > _DWELLS_S + 1e-6
            )
            false = (in_task[~own].mean(axis=0) + in_rest.mean(axis=0)) / 2
            points.append([np.full(len(_DWELLS_S), threshold), _DWELLS_S, in_task[own].mean(axis=0), false])
        table = np.concatenate(points, axis=1)
        # A point at which nothing ever fires would leave the person with no control at all.
        merit = np.where(table[2] > 0, table[2] - table[3], -2.0)
        best = table[:, merit >= merit.max() - 1e-9]
        spread = (best[:2] - best[:2].mean(axis=1, keepdims=True)) / table[:2].std(
            axis=1, keepdims=True
        ).clip(1e-9)
        threshold, dwell_s, true_rate, false_rate = best[:, (spread**2).sum(axis=0).argmin()].tolist()
        trigger.thresholds[label], trigger.dwells_s[label] = threshold, dwell_s
        trigger.true_rates[label], trigger.false_rates[label] = true_rate, false_rate
    return trigger
