"""Shows stimuli for counted frames, and stamps markers at the flip."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

import numpy as np

from bci_core.stage.display import Display
from bci_core.stage.keyboard import Keyboard, KeyPress
from bci_core.stage.psychopy_modules import visual
from bci_core.stage.stimuli import Colour

_PATCH_PIXELS = 64
_PATCH_S = 0.05
_CATCH_UP_SHARE = 0.1


class Aborted(BaseException):
    """Escape was pressed or the window closed. Like Ctrl-C, it passes through ``except Exception``."""


class Observer(Protocol):
    def on_marker(self, name: str, time: float, frame: int) -> None: ...

    def on_frame(self, frame: int, time: float, dropped: int) -> None: ...

    def between_frames(self, keys: Sequence[KeyPress]) -> None: ...


class Stage:
    """`onset` is the time of the first flip of what is now shown; `keys` are those of the last frame."""

    def __init__(
        self,
        display: Display,
        observer: Observer,
        *,
        photodiode: bool = False,
        stand_in_keys: np.random.Generator | None = None,
    ) -> None:
        self.window = display.window
        self.onset = math.nan
        self.keys: Sequence[KeyPress] = ()
        self._pacer, self._observer = display.pacer, observer
        self._keyboard = Keyboard(self._pacer.now, stand_in_keys)
        self._patches = [self._patch(colour) for colour in (Colour.BLACK, Colour.WHITE)] if photodiode else []
        self._markers: list[str] = []
        self._frame = 0
        self._stamp = self._due = self._white_until = -math.inf

    def _patch(self, colour: str) -> Any:
        size = 2 * _PATCH_PIXELS / np.array(self.window.clientSize)
        return visual.Rect(
            self.window,
            units="norm",
            size=size,
            pos=(-1, 1),
            anchor="top-left",
            fillColor=colour,
            lineColor=None,
        )

    def now(self) -> float:
        """The markers' clock: LSL's, or virtual time under --fast."""
        return self._pacer.now()

    def mark(self, marker: str) -> None:
        """Put a marker on the next flip."""
        self._markers.append(marker)

    def frames(
        self, *stimuli: Any, seconds: float | None = None, marker: str | None = None
    ) -> Iterator[float]:
        """Show stimuli, and yield before each further frame with the seconds from the first to that one.

        The loop's body may change the stimuli, or break. Without `seconds` it must break.
        """
        pacer, scheduled = self._pacer, self._due
        if marker:
            self.mark(marker)
        if not self._frame:
            pacer.restart()
            pacer.wait()
        self.onset = self._flip(stimuli)
        first, self._due = pacer.frame_time, -math.inf
        length = math.inf if seconds is None else seconds
        # Keep to the schedule, so that neither rounding nor dropped frames add up. After a long stall,
        # start afresh instead of cutting this stimulus short.
        on_schedule = first - scheduled < max(_CATCH_UP_SHARE * min(length, 1.0), 0.6 * pacer.period)
        end = (scheduled if on_schedule else first) + length
        while True:
            self._between_frames()
            yield pacer.frame_time + pacer.period - first
            if pacer.frame_time + 1.5 * pacer.period > end:
                self._due = end
                return
            self._flip(stimuli)

    def show(self, *stimuli: Any, seconds: float, marker: str | None = None) -> float:
        """Show stimuli for `seconds`, and return the time of their first flip."""
        for _ in self.frames(*stimuli, seconds=seconds, marker=marker):
            pass
        return self.onset

    def show_until(self, done: Callable[[], object], *stimuli: Any, marker: str | None = None) -> None:
        for _ in self.frames(*stimuli, marker=marker):
            if done():
                return

    def prompt(self, key: str | None) -> None:
        """Say which key is right now, so that a simulated or recorded person presses it."""
        self._keyboard.prompt(key)

    def wait_key(
        self,
        *stimuli: Any,
        keys: Sequence[str],
        expected: str | None = None,
        seconds: float | None = None,
        marker: str | None = None,
        whole_time: bool = False,
    ) -> KeyPress | None:
        """Show stimuli until one of `keys` is pressed or, with `whole_time`, for all of `seconds`."""
        self.prompt(expected)
        first = None
        for _ in self.frames(*stimuli, seconds=seconds, marker=marker):
            first = first or next(
                (key for key in self.keys if key.name in keys and key.time > self.onset), None
            )
            if first and not whole_time:
                break
        self.prompt(None)
        return first

    def _take_stamp(self) -> None:
        self._stamp = self._pacer.now()

    def _flip(self, stimuli: Sequence[Any]) -> float:
        pacer, markers = self._pacer, self._markers
        self._drawn = pacer.should_draw(markers)
        if self._drawn:
            for stimulus in stimuli:
                stimulus.draw()
            if self._patches:
                white = bool(markers) or pacer.frame_time + 1.5 * pacer.period < self._white_until
                self._patches[white].draw()
            self.window.callOnFlip(self._take_stamp)
            self.window.flip()
        else:
            self._take_stamp()
        stamp = self._stamp
        dropped = pacer.flipped(stamp)
        if markers:
            self._markers, self._white_until = [], pacer.frame_time + _PATCH_S
            for marker in markers:
                self._observer.on_marker(marker, stamp, self._frame)
        self._observer.on_frame(self._frame, stamp, dropped if self._frame else 0)
        self._frame += 1
        return stamp

    def _between_frames(self) -> None:
        self._pacer.wait()
        self.keys = self._keyboard.poll(real=self._drawn)
        if self._drawn and self.window.winHandle.has_exit:
            raise Aborted("the window was closed")
        if any(key.name == "escape" for key in self.keys):
            raise Aborted("Escape was pressed")
        try:
            self._observer.between_frames(self.keys)
        except BaseException:
            self._markers = []  # They belong to stimuli that will now never be shown.
            raise
