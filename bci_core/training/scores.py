"""How held-out predictions did."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.metrics import roc_auc_score

from bci_core.chance import chance_bound


@dataclass(frozen=True)
class Score:
    """Accuracy is pooled over trials. AUC is the mean over folds, and over classes against the rest."""

    accuracy: float
    auc: float | None
    chance_bound: float
    n_trials: int
    recall: dict[str, float]
    counts: dict[str, int]
    method: str

    @classmethod
    def of(
        cls,
        labels: np.ndarray,
        predicted: np.ndarray,
        scores: np.ndarray,
        classes: Sequence[str],
        folds: np.ndarray,
        method: str,
    ) -> "Score":
        """`scores` has a column a class. A trial on which the decoder declined counts as wrong."""
        contrast = scores - scores.mean(axis=1, keepdims=True)
        aucs = [
            roc_auc_score(own[folds == fold], contrast[folds == fold, column])
            for fold in np.unique(folds)
            for column, own in enumerate(labels == label for label in classes)
            if 0 < own[folds == fold].mean() < 1
        ]
        counts = {str(label): int((labels == label).sum()) for label in classes}
        return cls(
            accuracy=float((predicted == labels).mean()),
            auc=float(np.mean(aucs)) if aucs else None,
            chance_bound=chance_bound(len(labels), max(counts.values()) / len(labels)),
            n_trials=len(labels),
            recall={label: float((predicted[labels == label] == label).mean()) for label in counts},
            counts=counts,
            method=method,
        )

    def __str__(self) -> str:
        auc = "" if self.auc is None else f", AUC {self.auc:.3f}"
        recall = ", ".join(f"{label} {share:.0%}" for label, share in self.recall.items())
        text = (
            f"Accuracy {self.accuracy:.1%} ({recall}){auc}, {self.method}.\n"
            f"Chance bound for {self.n_trials} trials: {self.chance_bound:.1%} (p = 0.05)."
        )
        counts = np.array(list(self.counts.values()))
        if counts.max() < 1.5 * counts.min():
            return text
        chance = 1 / len(counts)
        bound = chance * (1 + 1.645 * np.sqrt((chance * (1 - chance) / counts).sum()))
        balanced = np.mean(list(self.recall.values()))
        return f"{text}\nThe classes are unequal: the mean of their rates is {balanced:.1%}, and its bound {bound:.1%}."
