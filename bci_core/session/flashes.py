"""Flash the photodiode's patch while listening to the amplifier."""

import threading
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bci_core.errors import RunError
from bci_core.signal.timebase import Timebase
from bci_core.stage import Colour, KeyPress, Stage, text
from bci_core.stage.display import Display
from bci_core.streams.eeg_inlet import EegInlet
from bci_core.streams.eeg_stream import EegStream

_INTERVAL_S = (0.45, 0.6)  # Irregular, so that nothing periodic can pass for the flashes.


class _MarkerTimes(list[float]):
    def on_marker(self, name: str, time: float, frame: int) -> None:
        self.append(time)

    def on_frame(self, frame: int, time: float, dropped: int) -> None:
        pass

    def between_frames(self, keys: Sequence[KeyPress]) -> None:
        pass


def _listen(inlet: EegInlet, rate_hz: float, done: threading.Event) -> list[tuple[np.ndarray, np.ndarray]]:
    chunks, timebase = [], Timebase(rate_hz)
    while not done.wait(0.02):
        if chunk := inlet.pull(0.05):
            chunks.append((chunk[0].astype(float), timebase.push(chunk[1], inlet.clock.offset)))
    return chunks


def record_flashes(
    display: Display, stream: EegStream, count: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The samples, their times as the engine would give them, and the markers' stamps."""
    markers, done = _MarkerTimes(), threading.Event()
    stage = Stage(display, markers, photodiode=True)
    notice = text(display.window, "Measuring the display", colour=Colour.MUTED)
    with ThreadPoolExecutor(1) as pool:
        listening = pool.submit(_listen, EegInlet(stream), stream.info.rate_hz, done)
        try:
            stage.show(notice, seconds=2.0)
            for seconds in np.random.default_rng().uniform(*_INTERVAL_S, count):
                stage.show(notice, seconds=seconds, marker="flash")
            stage.show(notice, seconds=1.0)
        finally:
            done.set()
    if not (chunks := listening.result()):
        raise RunError("No EEG arrived during the flashes. Start the acquisition, and measure again.")
    samples, times = (np.concatenate(part) for part in zip(*chunks, strict=True))
    return samples, times, np.array(markers)
