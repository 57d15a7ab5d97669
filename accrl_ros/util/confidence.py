"""What a count of successes shows of their chance."""

from scipy.special import betaincinv


def bound_from_runs(successes: int, trials: int) -> float:
    """Return Clopper and Pearson's lower bound on the chance of success, with 95% confidence."""
    return float(betaincinv(successes, trials - successes + 1, 0.05)) if successes else 0.0
