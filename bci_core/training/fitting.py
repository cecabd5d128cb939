"""Fit a model, and cross-validate it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import datetime

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import StratifiedKFold

from bci_core.console import progress, warn
from bci_core.decoders.base import Decoder
from bci_core.decoders.model import Model
from bci_core.decoders.trigger import Traces
from bci_core.errors import InputError
from bci_core.storage.recording import Recording
from bci_core.training.scores import Score
from bci_core.training.trials import Trials, cut_trials

_TRACE_HOP_S = 0.125


def cross_validate(trials: Trials, folds: int = 0) -> tuple[Score, Traces | None]:
    """Stratified folds of whole trials. For a self-paced decoder, also its held-out sliding scores."""
    X, y, decoder = trials.X, trials.y, trials.decoder
    classes = tuple(np.unique(y).tolist())
    count = min(folds or decoder.folds, *Counter(y.tolist()).values())
    scores = np.empty((len(y), len(classes)))
    predicted, fold_of = np.empty(len(y), object), np.empty(len(y), int)
    sliding = decoder.slide(X, _TRACE_HOP_S)
    traces = np.empty((*sliding.shape[:2], len(classes)))
    # Unshuffled folds hold neighbouring trials, so slow drift cannot pass for skill.
    splits = enumerate(StratifiedKFold(count).split(X, y))
    for fold, (inside, outside) in progress(splits, "Cross-validating", count):
        fitted = decoder.for_fold().fit(X[inside], y[inside])
        scores[outside], fold_of[outside] = fitted.trial_scores(X[outside]), fold
        predicted[outside] = [fitted.label(row) for row in scores[outside]]
        if decoder.self_paced:
            traces[outside] = [fitted.scores(sliding[trial]) for trial in outside]
    score = Score.of(y, predicted, scores, classes, fold_of, f"{count}-fold cross-validation")
    hop_s = max(1, round(_TRACE_HOP_S * decoder.rate_hz)) / decoder.rate_hz
    ends_s = decoder.context_s[1] - hop_s * np.arange(sliding.shape[1])[::-1]
    return score, Traces(traces, ends_s, y, classes) if decoder.self_paced else None


def fit_model(trials: Trials, recordings: Sequence[Recording]) -> Model:
    """A model with no validation and no trigger."""
    trials.require_enough()
    fitted: Decoder = clone(trials.decoder).fit(trials.X, trials.y)
    training = {
        "date": datetime.now().astimezone().isoformat(timespec="seconds"),
        "trials": dict(Counter(trials.y.tolist())),
        "recordings": [
            {
                "name": "/".join(recording.path.resolve().parts[-5 if recording.run else -1 :]),
                "fingerprint": recording.fingerprint,
                "source_kind": recording.source_kind,
                "played_from": recording.run.get("source_fingerprint"),
            }
            for recording in recordings
        ],
    }
    first = recordings[0]
    return Model(fitted, trials.front_end, first.scaling.unit, first.amplitude(), training=training)


def train(decoder: Decoder, recordings: Sequence[Recording], events: Mapping[str, str] | None = None) -> Model:
    """Fit on every trial. `events` maps event names to classes; a run's folder needs none."""
    trials = cut_trials(decoder, recordings, events)
    model = fit_model(trials, recordings)
    try:
        score, traces = cross_validate(trials)
    except InputError as error:
        warn(f"There are too few trials to cross-validate the model. {error}")
        return model
    trigger = model.decoder.choose_trigger(traces) if traces else None
    return replace(model, trigger=trigger, validation=asdict(score))
