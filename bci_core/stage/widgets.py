"""Stimuli made of several, which can change without costing a frame."""

from collections.abc import Mapping, Sequence
from typing import Any

from bci_core.stage.stimuli import Colour, Point, bar, set_bar, text

_METER = (0.07, 0.13)
_METER_SPACING = 0.14
_DIGIT_WIDTH = 0.021


class Group:
    def __init__(self, *parts: Any) -> None:
        self.parts = list(parts)

    def draw(self) -> None:
        for part in self.parts:
            part.draw()


class Meters:
    """An upright bar from 0 to 1 for each class. Hidden until `show`; `line` draws a level across them."""

    def __init__(self, window: Any, labels: Sequence[str], y: float = -0.36) -> None:
        xs = {label: (i - (len(labels) - 1) / 2) * _METER_SPACING for i, label in enumerate(labels)}
        tracks = [bar(window, Colour.LINE, _METER, (x, y), "bottom") for x in xs.values()]
        names = [text(window, label, (x, y - 0.03), 0.028, Colour.MUTED) for label, x in xs.items()]
        self._fills = {
            label: bar(window, Colour.BLUE, (_METER[0], 1e-4), (x, y), "bottom") for label, x in xs.items()
        }
        self._group = Group(*tracks, *names, *self._fills.values())
        self._line, self._y = bar(window, Colour.AMBER, (len(labels) * _METER_SPACING, 0.003)), y
        self._visible = False
        self.line: float | None = None

    def show(self, values: Mapping[str, float]) -> None:
        self._visible = True
        for label, fill in self._fills.items():
            set_bar(fill, _METER[0], _METER[1] * min(values.get(label, 0.0), 1.0))

    def clear(self) -> None:
        """Empty the bars, but leave them in view if they are."""
        if self._visible:
            self.show({})

    def draw(self) -> None:
        if self._visible:
            self._group.draw()
            if self.line is not None:
                self._line.pos = (0, self._y + _METER[1] * self.line)
                self._line.draw()


class Counter:
    """A titled whole number of up to four characters, drawn from digits that are made beforehand."""

    def __init__(self, window: Any, title: str, pos: Point) -> None:
        self.value = 0
        self._title = text(window, title, (pos[0] - 0.009 * len(title) + 0.02, pos[1]), colour=Colour.MUTED)
        places = [(pos[0] + 0.06 + _DIGIT_WIDTH * place, pos[1]) for place in range(4)]
        self._digits = [{digit: text(window, digit, place) for digit in "-0123456789"} for place in places]

    def draw(self) -> None:
        self._title.draw()
        for digits, digit in zip(self._digits, str(min(max(self.value, -999), 9999)), strict=False):
            digits[digit].draw()
