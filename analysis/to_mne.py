"""A run as MNE objects."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.run import Run
from bci_core.errors import InputError
from bci_core.signal.timebase import GAP_S, nearest_sample

_TYPES = {"eeg": "eeg", "bad": "eeg", "eog": "eog", "other": "misc"}
GAP = "BAD_gap"


def samples_of(run: Run, lsl_times: Any) -> np.ndarray:
    """The sample on which each marker falls, after the display's lag; -1 where there is no EEG."""
    times, wanted = run.recording.times, np.asarray(lsl_times, float) + run.facts["display"]["lag_s"]
    samples = np.array([nearest_sample(times, time) for time in wanted], int)
    return np.where(np.abs(times[samples] - wanted) < max(0.05, 1 / run.recording.info.rate_hz), samples, -1)


def as_raw(run: Run) -> Any:
    import mne

    recording = run.recording
    info, rate_hz = recording.info, recording.info.rate_hz
    if recording.scaling.unit != "µV":
        warnings.warn(f"{run.folder} is in counts of unknown size; each is given as 1 µV.", stacklevel=3)
    header = mne.create_info(list(info.channels), rate_hz, [_TYPES[kind] for kind in info.kinds])
    header["bads"] = list(info.of_kind("bad"))
    data = recording.microvolts().T
    data[np.array(info.kinds) != "other"] *= 1e-6
    raw = mne.io.RawArray(data, header, verbose="error")
    samples = samples_of(run, [event.time - run.facts["display"]["lag_s"] for event in recording.events])
    notes = [
        (sample, 0, event.name)
        for sample, event in zip(samples, recording.events, strict=True)
        if sample >= 0
    ]
    notes += [(sample, 1, GAP) for sample in np.flatnonzero(np.diff(recording.times) > GAP_S)]
    if notes:
        onsets, durations, names = zip(*notes, strict=True)
        raw.set_annotations(mne.Annotations(np.array(onsets) / rate_hz, np.array(durations) / rate_hz, names))
    return raw


def load_raw(run: str | Path) -> Any:
    """An `mne.io.Raw` with each marker as an annotation on its own sample, and ``BAD_gap`` at dropouts."""
    return as_raw(Run(run))


def load_epochs(run: str | Path, tmin: float = -0.5, tmax: float = 4.0, **options: Any) -> Any:
    """`mne.Epochs` of the valid trials, named by class, with their rows of trials.csv as metadata.

    Other options go to `mne.Epochs`; there is no baseline correction unless you ask for it.
    """
    import mne

    loaded = Run(run)
    samples = samples_of(loaded, loaded.trials["onset"])
    trials: pd.DataFrame = loaded.trials[samples >= 0].reset_index(drop=True)
    if trials.empty:
        raise InputError(f"{run} has no valid trial with EEG. Use load_raw to see what it holds.")
    codes = {label: code for code, label in enumerate(sorted(set(trials["label"])), 1)}
    events = np.column_stack([samples[samples >= 0], np.zeros(len(trials), int), trials["label"].map(codes)])
    options = {"baseline": None, "preload": True, "verbose": "error"} | options
    return mne.Epochs(as_raw(loaded), events.astype(int), codes, tmin, tmax, metadata=trials, **options)
