"""When a passage is shut, and for how long.

A passage is a Markov chain in continuous time. At the rate λ its state is drawn anew, and is then
shut with the chance p(t), which may depend on the hour. So after it was seen in the state s at t₀,

    P(shut at t) = e^(-λ (t - t₀)) s + (1 - e^(-λ (t - t₀))) p(t)

The posterior over λ lies on a grid. p(t) is a regression in which a spell counts as far as its
state was drawn anew. Each depends on the other, so they are fitted in turn.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from accrl_ros.model import hours
from accrl_ros.util.arrays import Floats

_RATES = 1 / (5.0 * 3.0 ** np.arange(12))  # for each second; from 5 seconds to 10 days
_FIRST_RATE = 4  # as an index
_ROUNDS = 3

# The map shows the passage open, so the prior is Beta(1/2, 1).
_PRIOR_SHARE = 1 / 3
_PRIOR_WEIGHT = 1.5

_LEAST_GAP = 0.3  # seconds between two sightings


class Spell(NamedTuple):
    """The laser has shown a passage in one state, from one ROS time to another."""

    begin: float
    end: float
    is_shut: bool


class Closures:
    """The posterior, from spells in the order in which they were seen. There is at least one.

    Attributes:
        pattern: that of `hours` which p(t) follows.
        shares: [weekday, slot], p(t).
    """

    def __init__(self, spells: Sequence[Spell]) -> None:
        self.latest = spells[-1]
        begin, end, is_shut = np.array(spells, float).T
        times = hours.LocalTimes.of(begin)
        age = hours.aged(begin)
        is_unchanged = np.append(False, is_shut[1:] == is_shut[:-1])
        kept = _kept(np.append(np.inf, np.diff(begin)))

        self._posterior = np.eye(len(_RATES))[_FIRST_RATE]
        for _ in range(_ROUNDS):
            drawn_anew = np.where(is_unchanged, 1 - kept @ self._posterior, 1.0)
            fit = hours.regress(times, is_shut, drawn_anew * age, _PRIOR_SHARE, _PRIOR_WEIGHT)
            by_rate = age @ _log_likelihoods(begin, end, is_shut, fit.held_out)
            self.pattern = hours.best_pattern(logsumexp(by_rate, axis=1))
            self._posterior = softmax(by_rate[self.pattern])
        self.shares: Floats = fit.means[self.pattern]
        self._evidence = fit.weights[max(self.pattern, hours.BY_THE_HOUR)]

    def share_at(self, now: float) -> float:
        """Return how often it is shut at this hour, whatever was seen last."""
        return float(self.shares[hours.place_in_the_week(now)])

    def evidence_at(self, now: float) -> float:
        """Return about how many independent sightings there are of this hour."""
        return float(self._evidence[hours.place_in_the_week(now)])

    def chance_shut(self, now: float) -> float:
        kept = self._kept_until(now) @ self._posterior
        return float(kept * self.latest.is_shut + (1 - kept) * self.share_at(now))

    def stays_shut(self, now: float, seconds: Floats) -> Floats:
        """Return the chance that it is shut for so many seconds more, if it is found shut now."""
        share = self.share_at(now)
        kept = self._kept_until(now)
        posterior = self._posterior * (kept * self.latest.is_shut + (1 - kept) * share + 1e-12)
        opening = _RATES * (1 - share)
        return np.asarray(np.exp(-seconds[:, None] * opening) @ posterior / posterior.sum())

    def usual_closure(self) -> float:
        """Return the seconds for which it stays shut, by the likeliest rate."""
        return float(1 / (_RATES[self._posterior.argmax()] * (1 - self.shares.mean())))

    def _kept_until(self, now: float) -> Floats:
        return np.asarray(_kept(np.array([now - self.latest.end]))[0])


def _kept(seconds: Floats) -> Floats:
    """Return [gap, rate], the chance that the state was not drawn anew.

    Time goes back when a simulator starts again. Nothing is kept across that.
    """
    seconds = np.where(seconds < 0, np.inf, seconds)
    return np.asarray(np.exp(-seconds.clip(_LEAST_GAP)[:, None] * _RATES))


def _log_likelihoods(begin: Floats, end: Floats, is_shut: Floats, shares: Floats) -> Floats:
    """Return [pattern, spell, rate], for the `shares` that each pattern predicts for each spell."""
    of_its_state = np.where(is_shut, shares, 1 - shares)[..., None]
    kept = _kept(np.append(np.inf, begin[1:] - end[:-1]))
    is_unchanged = np.append(False, is_shut[1:] == is_shut[:-1])[:, None]
    found_so = np.where(is_unchanged, kept, 0.0) + (1 - kept) * of_its_state
    stayed_so = -(end - begin)[:, None] * _RATES * (1 - of_its_state)
    return np.asarray(np.log(found_so) + stayed_so)
