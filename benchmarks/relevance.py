"""The published saccade-reach protocol on the default simulated person: training time and online results.

GridSearchCV's time is extrapolated from a random sample of its 8,610 fits, and divided among the cores.
"""

import resource
import time

import numpy as np
from joblib import cpu_count
from sklearn.model_selection import GridSearchCV
from sklearn.svm import SVC
from threadpoolctl import threadpool_limits

from analysis.printing import results_as_text
from analysis.protocols import results_tables
from bci_core.decoders import RelevanceSvr, load_model
from bci_core.decoders.kernel_search import GRID, trial_folds, value
from bci_core.engine import Plan, Track
from bci_core.session import runner
from bci_core.training import cut_trials, load_recording
from benchmarks.common import SCRATCH, virtual_screen
from benchmarks.compute import core_share
from tests.simulated import run_fast

SAMPLED_FITS = 6


def timed(function, seconds):
    def call(*arguments, **options):
        start = time.perf_counter()
        result = function(*arguments, **options)
        seconds.append(time.perf_counter() - start)
        return result

    return call


def grid_search_seconds(model, recording):
    trials = cut_trials(RelevanceSvr(), [recording])
    X, targets, owners = trials.decoder.training_set(model.decoder.whitening_ @ trials.X, trials.y)
    labels, held_out = (
        np.where(targets.max(axis=1) > 0, targets.argmax(axis=1), -1),
        trial_folds(owners, 10) == 0,
    )
    sample = [
        {"gamma": [value(g)], "C": [value(c)]}
        for g, c in np.random.default_rng(0).choice(GRID, SAMPLED_FITS, replace=False)
    ]
    search = GridSearchCV(
        SVC(), sample, cv=[(np.flatnonzero(~held_out), np.flatnonzero(held_out))], refit=False
    )
    results = search.fit(X * model.decoder.map_.scale_, labels).cv_results_
    return results["mean_fit_time"] + results["mean_score_time"]


def main():
    virtual_screen()
    training, fits = [], []
    runner.train, RelevanceSvr.fit = timed(runner.train, training), timed(RelevanceSvr.fit, fits)
    calibration, online = run_fast("saccade-reach", SCRATCH)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(results_as_text(online), *results_tables(calibration).items(), sep="\n")
    model, recording = load_model(calibration / "model.bcimodel"), load_recording(calibration)
    with threadpool_limits(1):
        share = core_share(
            Plan.of(Track(model, step_s=0.125)), recording.info, recording.microvolts(0, 256 * 60)
        )
    seconds = grid_search_seconds(model, recording)
    theirs = seconds.mean() * len(GRID) * 10 / cpu_count()
    print(
        f"\nOurs: {training[0]:.0f} s in all ({fits[0]:.0f} s for the search and the SVRs), {peak_gb:.1f} GB at most; "
        f"online {share:.1f}% of one core.\nGridSearchCV: {seconds.mean():.1f} s a fit ({seconds.min():.1f} to "
        f"{seconds.max():.1f}, {SAMPLED_FITS} fits), so {theirs / 3600:.1f} h on {cpu_count()} cores: "
        f"{theirs / training[0]:.0f} times ours."
    )


if __name__ == "__main__":
    main()
