"""What the signals are believed to do: for each, a decision tree of what makes it change.

A tree may ask which signals were on at the step before, which of the earlier-named ones are on now,
and which regions the robot enters and leaves. It asks a question only if that explains the counts
better, by their marginal likelihood. So all cells pool their steps, but where a region matters.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaln

from accrl_ros.model.belief import CERTAIN, LIKELY, PLAUSIBLE, POSSIBLE, UNLIKELY, WALLED
from accrl_ros.model.hyperparameters import DEFAULTS, Hyperparameters
from accrl_ros.model.signal_counts import Context, Names, SignalCounts
from accrl_ros.util.arrays import Bools, Floats, Ints
from accrl_ros.world.signals import number_of, valuations

_Question = tuple[str, str]
"""Whether a field of a `Context` holds a name."""

_JEFFREYS = 0.5
"""The prior steps for a signal to stay, and for it to change."""

_WORDS = {
    "before": ("after {}", "while {} is off"),
    "after": ("with {}", "without {}"),
    "enters": ("in {}", "outside {}"),
    "leaves": ("from {}", "not from {}"),
}


class Rule(NamedTuple):
    """A leaf: given these `answers`, a signal that `was_on` or not has changed so often."""

    signal: str
    was_on: bool
    answers: dict[_Question, bool]
    stays: float
    changes: float

    def holds(self, context: Context) -> bool:
        return (self.signal in context.before) == self.was_on and all(
            (name in getattr(context, field)) == answer
            for (field, name), answer in self.answers.items()
        )

    @property
    def when(self) -> str:
        said = (
            _WORDS[field][not answer].format(name) for (field, name), answer in self.answers.items()
        )
        return " and ".join(said)


class SignalModel:
    """A *passage* is a pair of sets of regions, those that a step leaves and those that it enters.

    Attributes:
        zone: [cell], the same for those that no rule tells apart.
        zones: how many there are. The passage from one to another is `one * zones + other`.
        chance, trust: [valuation, passage, next valuation], as in a `Belief`.
        starts: [valuation], the chance that an episode begins with it.
    """

    def __init__(
        self,
        counts: SignalCounts,
        names: Sequence[str],
        labels: Sequence[Names],
        hyper: Hyperparameters,
        assumes_staying: bool,
    ) -> None:
        """`labels` are by cell. Without `names`, there is one valuation, which stays.

        If it `assumes_staying`, a rule that has seen no change has at least the prior steps.
        """
        self.rules = rules_of(counts, names, hyper)
        asked = frozenset(name for rule in self.rules for _, name in rule.answers).difference(names)
        zones: dict[Names, int] = {}
        self.zone: Ints = np.zeros(len(labels), int)
        if asked:
            self.zone[:] = [zones.setdefault(one & asked, len(zones)) for one in labels]
        every = valuations(names)
        sets = list(zones) or [frozenset()]
        self.zones = len(sets)

        shape = len(every), len(sets) ** 2, len(every), len(names)
        contexts = [
            Context(before, after, leaves, enters)
            for before in every
            for leaves in sets
            for enters in sets
            for after in every
        ]
        self._rule = np.zeros((len(contexts), len(names)), int)
        for number, rule in enumerate(self.rules):
            self._rule[[rule.holds(one) for one in contexts], names.index(rule.signal)] = number
        self._rule = self._rule.reshape(shape)
        changes = [[name in one.before ^ one.after for name in names] for one in contexts]
        self._changes = np.array(changes, int).reshape(shape)
        self._counts = np.array([rule[-2:] for rule in self.rules]).reshape(-1, 2)
        if assumes_staying:
            stays, changes = self._counts.T
            stays[changes == 0] = stays[changes == 0].clip(hyper.prior_steps)
        self.chance = self._chance(self._counts + _JEFFREYS)
        trust = _trust(self._counts, hyper)[self._rule, self._changes]
        self.trust: Ints = trust.min(axis=-1, initial=CERTAIN).astype(np.uint8)

        starts = np.zeros(len(every))
        for (watched, on), times in counts.starts.items():
            starts[number_of(names, on)] += times * watched.issuperset(names)
        self.starts: Floats = starts / starts.sum() if starts.any() else np.eye(len(every))[0]

    @property
    def valuations(self) -> int:
        return len(self.starts)

    def passages(self, sources: Ints, targets: Ints) -> Ints:
        """Return the passage of each step from one cell to another."""
        return np.asarray(self.zone[sources] * self.zones + self.zone[targets])

    def drawn(self, random: np.random.Generator) -> Floats:
        """`chance`, in a world drawn from the posterior."""
        return self._chance(random.gamma(self._counts + _JEFFREYS) + 1e-300)

    def _chance(self, weights: Floats) -> Floats:
        shares = weights / weights.sum(axis=1, keepdims=True)
        return np.ascontiguousarray(shares[self._rule, self._changes].prod(axis=-1))


def rules_of(
    counts: SignalCounts, names: Sequence[str], hyper: Hyperparameters = DEFAULTS
) -> list[Rule]:
    """The leaves of all trees."""
    contexts = list(counts.own.keys() | counts.inherited.keys()) if names else []
    times = np.array([(counts.own[one], counts.inherited[one]) for one in contexts]).reshape(-1, 2)
    regions = sorted({name for one in contexts for name in one.enters | one.leaves})

    def answers(field: str, name: str) -> Bools:
        return np.array([name in getattr(one, field) for one in contexts], bool)

    rules: list[Rule] = []
    for number, signal in enumerate(names):
        questions = [("before", name) for name in names if name != signal]
        questions += [("enters", name) for name in regions]
        questions += [("after", name) for name in names[:number]]
        questions += [("leaves", name) for name in regions]
        was_on = answers("before", signal)
        has_changed = was_on != answers("after", signal)
        by_outcome = times[:, None, :] * np.column_stack([~has_changed, has_changed])[..., None]
        answered = {question: answers(*question) for question in questions}
        for value in (False, True):
            rules += _grow(
                Rule(signal, value, {}, 0, 0), was_on == value, by_outcome, answered, hyper
            )
    return rules


def _grow(
    rule: Rule, among: Bools, times: Ints, answered: dict[_Question, Bools], hyper: Hyperparameters
) -> Iterator[Rule]:
    """The leaves for the contexts that are `among` a rule's.

    `times` is [context, stayed or changed, own or inherited].
    """

    def evidence(contexts: Bools) -> float:
        stays, changes = times[contexts].sum(axis=(0, 2)) + _JEFFREYS
        return float(betaln(stays, changes) - betaln(_JEFFREYS, _JEFFREYS))

    split = {one: evidence(among & yes) + evidence(among & ~yes) for one, yes in answered.items()}
    best = max(split, key=lambda question: round(split[question], 9), default=None)
    if best and split[best] - evidence(among) > math.log(2 * len(split)):
        for answer in (True, False):
            narrower = rule._replace(answers=rule.answers | {best: answer})
            yield from _grow(narrower, among & (answered[best] == answer), times, answered, hyper)
    else:
        own, inherited = times[among].sum(axis=0).T
        stays, changes = own + np.floor(inherited * 0.5 ** (own.sum() / hyper.prior_steps))
        yield rule._replace(stays=float(stays), changes=float(changes))


def _trust(counts: Floats, hyper: Hyperparameters) -> Ints:
    """[rule, stays or changes]. A signal that was never so can stay, and is expected to change."""
    steps = counts.sum(axis=1, keepdims=True)
    mean = _JEFFREYS / (steps + 2 * _JEFFREYS)
    cases = [
        (counts > 0) | (steps == 0) & [True, False],
        steps == 0,
        mean > hyper.plausible,
        mean > hyper.possible,
        steps < hyper.tries_to_prove,
    ]
    return np.select(cases, [CERTAIN, LIKELY, PLAUSIBLE, POSSIBLE, UNLIKELY], WALLED)
