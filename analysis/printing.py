"""Tables as text."""

from pathlib import Path
from typing import Any

import pandas as pd

from analysis.protocols import tables_of
from analysis.run import Run


def cell_text(value: Any) -> str:
    if pd.isna(value):
        return "–"
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() else f"{value:.2f}"
    return str(value)


def results_as_text(folder: Path) -> str:
    run = Run(folder)
    about = run.about
    who = about["person"] + (
        "" if about["source_kind"] == "amplifier" else f", a {about['source_kind']} person"
    )
    lines = [
        "",
        f"{about['paradigm']}, {run.phase} ({who}): {about['status']}, {len(run.trials)} valid trials",
    ]
    for table in tables_of(run, quick=True):
        lines += ["", table.title, table.frame.astype(object).map(cell_text).to_string(index=False)]
    return "\n".join(lines)
