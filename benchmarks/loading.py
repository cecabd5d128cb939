"""How long a study takes to load, for copies of a run of 240 trials."""

import shutil
import time

import analysis
from benchmarks.common import SCRATCH, show, virtual_screen
from tests.simulated import run_fast

if __name__ == "__main__":
    virtual_screen()
    (run,) = run_fast("cue-paced-mi", SCRATCH / "one", phase="calibrate", refresh_rate=10.0)
    rows = []
    for count in (100, 1000):
        for number in range(count):
            (folder := SCRATCH / str(count) / f"P{number}" / "run-01").mkdir(parents=True)
            for name in ("run.json", "trials.csv"):
                shutil.copy(run / name, folder)
        start = time.perf_counter()
        trials = analysis.load_trials(SCRATCH / str(count))
        rows.append({"runs": count, "trials": len(trials), "seconds": time.perf_counter() - start})
    show("analysis.load_trials", rows)
