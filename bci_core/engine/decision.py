"""One output of a decoder."""

import json
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Decision:
    """`time` is that of the newest sample used. `label` is empty where the decoder declines to say.

    A marker-locked decision names its marker in `event`. One without scores says that the window had a
    gap in it, or that the track has no fitted model yet.
    """

    time: float
    track: str
    label: str
    probabilities: dict[str, float]
    scores: dict[str, float]
    event: str = ""
    event_time: float | None = None

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_message(cls, message: dict[str, Any]) -> "Decision | None":
        """None for the engine's notes, which share the decisions' stream."""
        return None if "note" in message else cls(**message)
