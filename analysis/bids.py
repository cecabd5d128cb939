"""Export runs as a BIDS dataset, through mne-bids."""

import hashlib
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from analysis.loading import load_events, load_runs
from analysis.run import Run
from analysis.to_mne import GAP, as_raw, samples_of
from bci_core import __version__
from bci_core.console import progress, warn
from bci_core.errors import InputError
from bci_core.storage.run_log import RUN_COLUMNS, TRIAL_COLUMNS
from bci_core.storage.tables import to_cell

_DESCRIPTIONS = {
    "trial_type": "The marker.",
    "trial": "Number of the trial in which the marker fell.",
    "frame": "Number of the screen flip that carried the marker.",
    "label": "True class of the trial.",
    "predicted": "Class that the decoder gave.",
    "valid": "Whether the trial counts.",
    "invalid_reason": "Why the trial does not count.",
}
_TAKEN = {
    "onset",
    "duration",
    "sample",
    "value",
    "trial_type",
    "response_time",
    "stim_file",
    "channel",
    "HED",
}


def _subject_labels(people: list[str]) -> dict[str, str]:
    """BIDS allows letters and digits alone. IDs that would collide get a digest of themselves."""
    plain = {person: re.sub(r"[^A-Za-z0-9]", "", person) for person in people}
    counts = Counter(label.lower() for label in plain.values())
    return {
        person: label
        if label and counts[label.lower()] == 1
        else label + hashlib.sha256(person.encode()).hexdigest()[:6]
        for person, label in plain.items()
    }


def _task(run: Run) -> str:
    words = re.findall(r"[A-Za-z0-9]+", f"{run.facts['paradigm']} {run.phase}") or ["task"]
    return words[0] + "".join(word.capitalize() for word in words[1:])


def _cell(value: Any) -> str:
    return "n/a" if pd.isna(value) else re.sub(r"[\t\r\n]", " ", to_cell(value))


def _events(run: Run, raw: Any) -> tuple[pd.DataFrame, dict[str, str]]:
    """Markers with the columns of their trials, and a description of each column."""
    markers = load_events(run.folder)
    markers = markers.assign(sample=samples_of(run, markers["lsl_time"]))[
        ["sample", "marker", "frame", "trial"]
    ]
    own = [name for name in run.all_trials if name not in (*RUN_COLUMNS, *TRIAL_COLUMNS)]
    trials = run.all_trials[["trial", "label", "predicted", "valid", "invalid_reason", *own]]
    names = {name: f"trial_{name}" if name in {*_TAKEN, *markers} else name for name in own}
    gaps = [
        (round(note["onset"] * raw.info["sfreq"]), GAP)
        for note in raw.annotations
        if note["description"] == GAP
    ]
    table = markers[markers["sample"] >= 0].merge(trials.rename(columns=names), on="trial", how="left")
    if gaps:
        table = pd.concat([table, pd.DataFrame(gaps, columns=["sample", "marker"])])
    descriptions = {new: f"The column '{old}' of the run's trials.csv." for old, new in names.items()}
    return table.sort_values("sample", kind="stable").reset_index(drop=True), _DESCRIPTIONS | descriptions


def _export_run(run: Run, path: Any, mains_hz: int | None) -> None:
    import mne_bids

    raw = as_raw(run)
    raw.info["line_freq"] = mains_hz
    table, descriptions = _events(run, raw)
    raw.set_annotations(None)
    codes = {name: code for code, name in enumerate(sorted(set(table["marker"])), 1)}
    events = np.column_stack([table["sample"], np.zeros(len(table)), table["marker"].map(codes)]).astype(int)
    metadata = table.drop(columns="sample").rename(columns={"marker": "trial_type"}).astype(object).map(_cell)
    with_events = {
        "events": events,
        "event_id": codes,
        "event_metadata": metadata,
        "extra_columns_descriptions": descriptions,
    }
    mne_bids.write_raw_bids(
        raw, path, format="BrainVision", allow_preload=True, verbose="error", **(with_events if codes else {})
    )
    about = run.about
    description = f"Phase {run.phase} of {about['paradigm']}. Source: {about['source_kind']}. Status: {about['status']}."
    sidecar = path.copy().update(suffix="eeg", extension=".json")
    mne_bids.update_sidecar_json(
        sidecar, {"TaskDescription": description, "Manufacturer": "n/a"}, verbose="error"
    )


def _describe_dataset(root: Path, runs: pd.DataFrame, labels: dict[str, str]) -> None:
    import mne_bids

    mne_bids.make_dataset_description(
        path=root,
        name=root.resolve().name,
        generated_by=[{"Name": "bci-paradigms", "Version": __version__}],
        overwrite=True,
        verbose="error",
    )
    kinds = runs.groupby("person")["source_kind"].agg(lambda kind: ", ".join(sorted(set(kind))))
    rows = [f"sub-{labels[person]}\t{_cell(person)}\t{kind}" for person, kind in kinds.items()]
    (root / "participants.tsv").write_text(
        "\n".join(["participant_id\tperson\tsource", *rows, ""]), "utf-8", newline="\n"
    )
    (root / "participants.json").write_text(
        '{\n  "person": {"Description": "The ID given to bci run."},\n'
        '  "source": {"Description": "amplifier, or a simulated or recorded stand-in for a person."}\n}\n'
    )


def export_bids(path: str | Path, out: str | Path, mains_hz: int | None = None) -> list[Path]:
    """Write every run at or below `path`, a session for each day, and return the EEG files."""
    from mne_bids import BIDSPath

    root, runs = Path(out), load_runs(path)
    if root.exists() and (not root.is_dir() or any(root.iterdir())):
        raise InputError(
            f"{root} is not empty, and nothing is ever overwritten. Give a new folder as --bids."
        )
    labels, taken, written = _subject_labels(list(runs["person"].unique())), set(), {}
    for row in progress(runs.itertuples(), "Exporting", len(runs)):
        try:
            run = Run(row.folder)
            key, number = (labels[row.person], row.day.replace("-", ""), _task(run)), row.run
            while (*key, number) in taken:  # Two studies' folders can hold the same run number.
                number += 1
            taken.add((*key, number))
            target = BIDSPath(
                subject=key[0], session=key[1], task=key[2], run=f"{number:02d}", datatype="eeg", root=root
            )
            _export_run(run, target, mains_hz)
            written[row.Index] = Path(target.update(suffix="eeg", extension=".vhdr").fpath)
        except InputError as error:
            warn(f"A run is left out. {error}")
    if not written:
        raise InputError(f"No run in {path} could be exported. See the warnings above.")
    _describe_dataset(root, runs.loc[list(written)], labels)
    return list(written.values())
