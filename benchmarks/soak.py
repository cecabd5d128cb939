"""A closed-loop run on 64 channels at 1,000 Hz: are all samples and markers there, and is memory flat?

python -m benchmarks.soak [MINUTES]. The first third of the time is spent on the instruction screen.
"""

import subprocess
import sys
import time

import numpy as np
import psutil

import analysis
from analysis.loading import load_frames
from bci_core.signal.electrodes import positions
from bci_core.storage.run_folder import find_runs
from bci_core.training import load_recording
from benchmarks.common import SCRATCH, python, show, virtual_screen
from paradigms.parts.biosemi import BIOSEMI_32
from tests.processes import xdotool
from tests.simulated import run_fast


def main(minutes):
    virtual_screen()
    (calibration,) = run_fast("adaptive-mi", SCRATCH / "calibration", phase="calibrate", trials=30)
    labels = list(dict.fromkeys([*BIOSEMI_32.split(), *positions()]))[:64]
    amplifier = python(
        "tests.amplifier", "--labels", ",".join(labels), "--rate", 1000, stdout=subprocess.PIPE
    )
    amplifier.stdout.readline()
    model, tasks = calibration / "model.bcimodel", round(minutes * 60 * 2 / 3 / 4)
    options = (
        "--phase",
        "online",
        "--model",
        model,
        "--set",
        f"tasks={tasks}",
        "--out",
        SCRATCH / "data",
        "--no-report",
    )
    run, memory, start, waiting = (
        python("bci_cli", "run", "adaptive-mi", *options),
        {},
        time.monotonic(),
        True,
    )
    time.sleep(20)
    processes = {"paradigm": psutil.Process(run.pid)} | {
        c.cmdline()[-1].split(":")[-1]: c for c in psutil.Process(run.pid).children()
    }
    while all(process.is_running() for process in processes.values()):
        for name, process in processes.items():
            memory.setdefault(name, []).append(process.memory_info().rss / 1e6)
        if waiting and time.monotonic() - start > minutes * 20:
            xdotool("key", "space")
            waiting = False
        time.sleep(2)
    assert run.wait() == 0
    amplifier.kill()
    (folder,) = find_runs(SCRATCH / "data")
    recording, events, decisions = (
        load_recording(folder),
        analysis.load_events(folder),
        analysis.load_decisions(folder),
    )
    steps = np.round(1000 * np.diff(recording.raw[:, -1]))
    first = decisions[decisions["trial"].notna()].iloc[0]
    print(
        f"\n{len(recording.raw):,} samples in {np.ptp(recording.times) / 60:.1f} min: {int((steps != 1).sum())} steps lost or "
        f"repeated; largest error in time {1000 * np.abs(recording.times - recording.raw[:, -1]).max():.3f} ms.\n"
        f"Markers: {len(events)} sent, {len(recording.events)} recorded. Invalid trials: {(~analysis.load_trials(folder)['valid']).sum()}.\n"
        f"Decisions: {len(decisions)}, at most {decisions['lsl_time'].diff().max():.3f} s apart; latency median "
        f"{decisions['latency_ms'].median():.0f} ms, largest {decisions['latency_ms'].max():.0f} ms, first after the "
        f"instructions {first['latency_ms']:.0f} ms.\nDropped frames: {load_frames(folder)['dropped'].sum()} of {len(load_frames(folder)):,}."
    )
    shares = (0.1, 0.4, 0.7, 0.97)
    show(
        "Memory (MB)",
        [
            {"process": name} | {f"at {s:.0%}": mb[int(s * len(mb))] for s in shares}
            for name, mb in memory.items()
        ],
    )


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 30.0)
