"""Checking a run bound against the runs that were really made."""

from collections import Counter

from scipy.special import bdtr

from accrl_ros.training.loop import Ending

_FAILURES = (Ending.VIOLATED, Ending.HORIZON, Ending.TASK_FAILED)
_SIGNIFICANCE = 0.01


def successes_and_trials(endings: Counter[Ending], laps: int) -> tuple[int, int]:
    successes = laps or endings[Ending.COMPLETED]
    return successes, successes + sum(endings[ending] for ending in _FAILURES)


def refutation(run_bound: float | None, endings: Counter[Ending], laps: int) -> str | None:
    """Say so if a policy that met its bound would hardly ever have done as badly as these runs."""
    successes, trials = successes_and_trials(endings, laps)
    if not run_bound or bdtr(successes, trials, run_bound) >= _SIGNIFICANCE:
        return None
    return (
        f"The policy's bounds do not hold here: only {successes:,} of {trials:,} "
        f"{'laps' if laps else 'runs'} were completed, and its run bound was {run_bound:.3f}."
    )
