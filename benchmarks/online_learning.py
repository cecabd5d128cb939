"""Static, GD and SMD on real data, as in Table III of Buttfield, Ferrez and Millán (2006).

The classifier is fitted on the first file of idiap-psd and carried through the other three. Each sample is
classified before it is learnt from, and the mean of 8 outputs is a decision. A task lasts many seconds
there, so a learner can gain by repeating the last label; the frozen second half cannot.
"""

import copy

import numpy as np
import pandas as pd

from analysis.protocols.adaptive_mi import binned_accuracy
from bci_core.decoders import GaussianPrototypes
from benchmarks.common import show
from tests.real_data import idiap_files


def hits(classifier, X, y, learning):
    """Whether each decision was right."""
    outputs = []
    for row, label in zip(X[:, None], y[:, None], strict=True):
        outputs.append(classifier.predict_proba(row)[0])
        if learning:
            classifier.partial_fit(row, label)
    whole = len(y) // 8 * 8
    return (
        classifier.classes_[np.reshape(outputs[:whole], (-1, 8, 3)).mean(axis=1).argmax(axis=1)]
        == y[7:whole:8]
    )


def main():
    first, *later = ((np.log(X), y) for X, y in idiap_files())
    fitted, rows, bins = GaussianPrototypes().fit(*first), {}, []
    for method in ("static", "gd", "smd"):
        classifier, parts = copy.deepcopy(fitted).set_params(learning=method), []
        for number, (X, y) in enumerate(later, 2):
            half = len(y) // 16 * 8
            early = hits(classifier, X[:half], y[:half], method != "static")
            frozen = hits(classifier, X[half:], y[half:], False)
            late = hits(classifier, X[half:], y[half:], method != "static")
            parts.append([early.mean(), late.mean(), frozen.mean()])
            right = np.concatenate([early, late])
            binned = binned_accuracy(pd.DataFrame({"seconds": np.arange(len(right)) / 2, "right": right}))
            bins.append(
                {"file": number, "learning": method} | binned.round().rename(lambda s: f"{s:.0f} s").to_dict()
            )
        rows[method] = 100 * np.mean(parts, axis=0)
    table = pd.DataFrame(rows, ["first half", "second half", "second half, frozen"]).T
    show("Decisions right (%)", table.reset_index(names="learning"))
    show(
        "Improvement over static (%)", (100 * (table / table.loc["static"] - 1)).reset_index(names="learning")
    )
    show("Decisions right (%) in bins of 20 s", sorted(bins, key=lambda row: row["file"]))


if __name__ == "__main__":
    main()
