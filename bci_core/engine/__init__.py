"""The one causal signal path: chunks and markers in, decisions out."""

from bci_core.engine.decision import Decision
from bci_core.engine.engine import Engine
from bci_core.engine.plan import Learner, Plan, Track

__all__ = ["Decision", "Engine", "Learner", "Plan", "Track"]
