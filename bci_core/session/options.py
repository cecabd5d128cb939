"""The options of ``bci run``."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bci_core.signal.units import SignalHints
from bci_core.simulation.simulated import DEFAULT_SKILL


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """Each field is the flag of the same name; `set` holds what --set gives."""

    phase: str | None = None
    subject: str | None = None
    source: str = "lsl"
    events: Mapping[str, str] | None = None
    hints: SignalHints = field(default_factory=SignalHints)
    model: Path | None = None
    decoder: str | None = None
    channels: tuple[str, ...] = ()
    prior: tuple[Path, ...] = ()
    conditions: Path | None = None
    settings: Path | None = None
    set: Mapping[str, Any] = field(default_factory=dict)
    trials: int | None = None
    seed: int | None = None
    out: Path = Path("data")
    windowed: bool = False
    screen: int = 0
    refresh_rate: float | None = None
    fast: bool = False
    photodiode: bool = False
    sim_skill: float = DEFAULT_SKILL
    sim_drift: float = 1.0
    real_keys: bool = False
    yes: bool = False
    resume: Path | None = None
