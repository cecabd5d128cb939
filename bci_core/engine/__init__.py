"""The one causal signal path: chunks and markers in, decisions out."""

from bci_core.engine.decision import Decision, Tally
from bci_core.engine.engine import Engine
from bci_core.engine.learners import CueLearner, ErrorLearner, Refitter
from bci_core.engine.plan import Plan, Track

__all__ = ["CueLearner", "Decision", "Engine", "ErrorLearner", "Plan", "Refitter", "Tally", "Track"]
