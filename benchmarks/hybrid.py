"""The hybrid beside static and supervised learning, on simulated people whose rhythms drift.

Each seed is another person. The hybrid runs closed loop; static and supervised learning then get the same
EEG. The useless detector was trained on EEG with no error potentials. It is tried as it is, and again
with a good detector's validation figures, so that only the guards that work during the run can stop it.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import t

import analysis
from bci_core.decoders import load_model
from bci_core.training import cut_trials, load_recording
from benchmarks.common import SCRATCH, show, virtual_screen
from tests.simulated import run_fast

DRIFT, COMMANDS = 3.0, 120


def one_person(seed, out):
    def run(paradigm, phase, **options):
        (folder,) = run_fast(
            paradigm, out, phase=phase, subject=f"P{seed}", seed=seed, refresh_rate=10.0, **options
        )
        return folder

    brisk = {"delay_s": "0.3,0.5"}
    good = run("errp", "calibrate", trials=200, set=brisk) / "model.bcimodel"
    useless = run("errp", "calibrate", trials=100, set=brisk, sim_skill=0.0) / "model.bcimodel"
    overrated = useless.with_name("overrated.bcimodel")
    replace(load_model(useless), validation=load_model(good).validation).save(overrated)
    model = run("adaptive-mi", "calibrate", sim_drift=DRIFT) / "model.bcimodel"
    accuracy = {}
    for name, detector in {"good": good, "useless": useless, "useless but overrated": overrated}.items():
        settings = {"error_model": detector, "commands": COMMANDS, "feedback_s": 0.7}
        folder = run("adaptive-mi", "hybrid", model=model, sim_drift=DRIFT, set=settings)
        trials = analysis.load_trials(folder)
        right = trials["label"] == trials["predicted"]
        accuracy[f"hybrid, {name} detector"] = right.mean()
        if name == "good":
            accuracy["the same, commands not vetoed"] = right[~trials["vetoed"]].mean()
    decoder = load_model(model).decoder
    cut = cut_trials(decoder, [load_recording(folder)])
    accuracy["static"], right = decoder.score(cut.X, cut.y), []
    decoder.classifier_.set_params(learning="smd")
    for trial, label in zip(cut.X[:, None], cut.y, strict=True):
        right.append(decoder.predict(trial)[0] == label)  # Before any of this trial is learnt from.
        decoder.learn(decoder.slide(trial, 0.0625)[0], (decoder.classes_ == label).astype(float))
    accuracy["supervised"] = np.mean(right)
    return accuracy


def interval(values):
    half = t.ppf(0.975, len(values) - 1) * values.sem()
    return f"{values.mean():.1f} ({values.mean() - half:.1f} to {values.mean() + half:.1f})"


if __name__ == "__main__":
    virtual_screen("320x200")
    seeds = range(*map(int, sys.argv[1:3])) if sys.argv[1:] else range(10)
    people = 100 * pd.DataFrame(Parallel(-1)(delayed(one_person)(seed, SCRATCH) for seed in seeds))
    gains = people.sub(people["static"], axis=0)
    rows = [
        {
            "learning": name,
            "commands right (%)": interval(people[name]),
            "over static": interval(gains[name]),
            "worst": gains[name].min(),
        }
        for name in people
    ]
    show(f"{len(seeds)} simulated people: means with 95% intervals", rows)
