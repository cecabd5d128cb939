"""The results of Buttfield, Ferrez and Millán (2006), parts IV and V."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from analysis.figures import confusion_figure, erd_maps, new_figure
from analysis.protocols.base import Results, Table, class_rows, rate_columns
from analysis.protocols.errp import RESULTS as ERRP_RESULTS
from analysis.run import Run

BIN_S = 20.0
_METHODS = ("static", "gd", "smd")


def score_decisions(
    times: np.ndarray, labels: np.ndarray, trials: pd.DataFrame, lag_s: float
) -> pd.DataFrame:
    """Each decision against the task that was cued `lag_s` before it: `seconds` into the run, and `right`."""
    position = trials["onset"].to_numpy().searchsorted(times - lag_s) - 1
    cued = (position >= 0) & (times - lag_s <= trials["end"].to_numpy()[position])
    right = labels[cued] == trials["label"].to_numpy()[position[cued]]
    return pd.DataFrame({"seconds": times[cued] - trials["onset"].iloc[0], "right": right})


def binned_accuracy(scored: pd.DataFrame) -> pd.Series:
    """Percent right in each bin, by the bin's middle."""
    return 100 * scored["right"].groupby((scored["seconds"] // BIN_S + 0.5) * BIN_S).mean()


def _compare(run: Run) -> dict[str, pd.DataFrame]:
    """The run's EEG through the engine again, once for each way of learning."""
    from bci_core.decoders import PsdGaussian
    from bci_core.engine import CueLearner, Plan
    from bci_core.engine.offline import decide_again, load_plan

    s, (track,) = run.settings, load_plan(run.folder).tracks
    if not isinstance(track.model.decoder, PsdGaussian) or not run.recording.engine_starts:
        return {}
    rates = {name: getattr(s, name) for name in ("centre_rate", "variance_rate", "meta_rate")}
    learner = CueLearner(window_s=PsdGaussian.task_window(s.task_s), **rates)
    # A decision rests on EEG that is centred this long before it, and the brain lags the cue.
    lag_s = (track.model.decoder.sliding_s + s.step_s * s.average) / 2 + 0.25
    scored = {}
    for method in _METHODS:
        made = decide_again(
            run.recording,
            plan=Plan.of(track, learner=None if method == "static" else replace(learner, learning=method)),
        )
        scored[method] = score_decisions(
            np.array([d.time for d in made]), np.array([d.label for d in made]), run.trials, lag_s
        )
    return scored if len(scored["static"]) else {}


def _comparison(run: Run) -> dict[str, pd.DataFrame]:
    return run.once(_compare) if run.phase == "online" else {}


def _slow_tables(run: Run) -> Iterator[Table]:
    if not (scored := _comparison(run)):
        return
    halves = {
        method: [100 * half.mean() for half in np.array_split(own["right"].to_numpy(), 2)]
        for method, own in scored.items()
    }
    table = pd.DataFrame(halves, ["first half (%)", "second half (%)"]).T
    gains = 100 * (table / table.loc["static"] - 1)
    table[["gain, first half (%)", "gain, second half (%)"]] = gains
    paper = "Table III: GD gained 9.3% and 11.5% over static in the two halves, and SMD 14.0% and 20.3%."
    yield Table(
        "Decisions right, with this EEG put through each way of learning",
        table.reset_index(names="learning"),
        paper,
    )


def _bins(run: Run) -> Any:
    if not (scored := _comparison(run)):
        return None
    figure, (axis,) = new_figure()
    for method, own in scored.items():
        axis.plot(
            binned_accuracy(own),
            marker="o",
            label=method + (" (as run)" if method == run.settings.learning else ""),
        )
    axis.axhline(100 / max(2, run.trials["label"].nunique()), color="#999999", linestyle=":", label="chance")
    axis.set(xlabel="Time (s)", ylabel="Decisions right (%)", ylim=(0, 102))
    axis.legend(frameon=False, ncols=4)
    return figure


def _tables(run: Run) -> Iterator[Table]:
    trials = run.trials
    if run.phase == "online":
        rows = [
            {
                "learning": learner,
                "decisions": own["decisions"].sum(),
                "right": own["right_decisions"].sum(),
                "unknown": own["unknown_decisions"].sum(),
            }
            for learner, own in trials.groupby("learner")
        ]
        yield Table("Single decisions", pd.DataFrame(rows))
    if run.phase == "hybrid":
        right = trials["predicted"] == trials["label"]
        passed = right[~trials["vetoed"]]
        after = {
            "commands": len(trials),
            "vetoed": trials["vetoed"].sum(),
            **rate_columns(passed.sum(), len(passed)),
        }
        yield Table("Commands that were let through", pd.DataFrame([after]))
        verdicts = {
            label: trials.loc[right == (label == "correct"), "verdict"] for label in ("error", "correct")
        }
        yield Table(
            "The error detector",
            class_rows({label: ((said == label).sum(), len(said)) for label, said in verdicts.items()}),
        )


def _procedure(run: Run) -> str:
    s = run.settings
    tasks = f"Mental tasks were cued in random order, for {s.task_s:g} s each."
    if run.phase == "calibrate":
        return tasks
    rates = f"by {s.learning.upper()} (rates {s.centre_rate:g} for centres and {s.variance_rate:g} for log variances)"
    if not run.facts["learner"]:
        learning = "The classifier was static."
    elif run.phase == "hybrid":
        learning = f"The classifier learnt {rates} with no labels, from the error potentials detected after its commands."
    else:
        learning = f"The classifier learnt from the cues {rates}, {'in the first half' if s.first_half_only else 'throughout'}."
    outputs = (
        f" The mean of {s.average} outputs, {s.step_s:g} s apart, was one decision."
        if run.phase == "online"
        else ""
    )
    return f"{tasks}{outputs} {learning}"


RESULTS = Results(
    citation=ERRP_RESULTS.citation,
    procedure=_procedure,
    tables=_tables,
    slow_tables=_slow_tables,
    figures={
        "Accuracy in bins of 20 s": _bins,
        "Confusion matrix": confusion_figure,
        "ERD and ERS": lambda run: erd_maps(run, with_rest=False),
    },
)
