"""What guessing can reach."""

from scipy.stats import binom


def chance_bound(trials: int, chance: float, alpha: float = 0.05) -> float:
    """The accuracy that guessing exceeds with probability at most `alpha` (Müller-Putz et al. 2008).

    `chance` is 1/N for N balanced classes, or else the share of the commonest class.
    """
    return float(binom.ppf(1 - alpha, trials, chance)) / trials if trials else float("nan")
