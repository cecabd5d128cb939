"""What the analysis of one protocol consists of, and the tables that all of them have."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from analysis.metrics import accuracy_interval, decided, summarise
from analysis.run import Run
from bci_core.chance import chance_bound


@dataclass(frozen=True)
class Table:
    """`paper` gives the publication's own figure, where it is comparable."""

    title: str
    frame: pd.DataFrame
    paper: str = ""


def _no_tables(run: Run) -> Sequence[Table]:
    return ()


@dataclass(frozen=True)
class Results:
    """`slow_tables` read the recording. A figure's function returns None where it does not apply."""

    citation: str = ""
    procedure: Callable[[Run], str] = lambda run: ""
    tables: Callable[[Run], Iterator[Table] | Sequence[Table]] = _no_tables
    slow_tables: Callable[[Run], Iterator[Table] | Sequence[Table]] = _no_tables
    figures: dict[str, Callable[[Run], Any]] = field(default_factory=dict)
    paper_accuracy: dict[str, str] = field(default_factory=dict)


def rate_columns(hits: int, trials: int) -> dict[str, Any]:
    low, high = accuracy_interval(hits, trials)
    return {
        "accuracy (%)": 100 * hits / trials if trials else None,
        "95% interval": f"{100 * low:.0f}-{100 * high:.0f}" if trials else None,
    }


def performance_row(trials: pd.DataFrame) -> dict[str, Any]:
    summary = summarise(trials)
    count = int(summary["trials"])
    return {
        "trials": count,
        **rate_columns(round(summary["accuracy"] * count), count),
        "chance bound (%)": 100 * summary["chance_bound"],
        "kappa": summary["kappa"],
        "bits/min": summary["bits_per_minute"],
    }


def validation_row(score: dict[str, Any]) -> dict[str, Any]:
    count = score["n_trials"]
    return {
        "trials": count,
        **rate_columns(round(score["accuracy"] * count), count),
        "chance bound (%)": 100 * score["chance_bound"],
        "AUC": score["auc"],
    }


def rates_by_class(trials: pd.DataFrame) -> pd.DataFrame:
    trials = decided(trials)
    hits = (trials["label"] == trials["predicted"]).groupby(trials["label"]).agg(["sum", "size"])
    return class_rows({str(label): (int(row["sum"]), int(row["size"])) for label, row in hits.iterrows()})


def class_rows(counts: dict[str, tuple[int, int]]) -> pd.DataFrame:
    """From each class's hits and trials. The bound is that of guessing evenly among the classes."""
    return pd.DataFrame(
        {
            "class": label,
            "hits": hits,
            "trials": count,
            **rate_columns(hits, count),
            "chance bound (%)": 100 * chance_bound(count, 1 / max(2, len(counts))),
        }
        for label, (hits, count) in counts.items()
    )
