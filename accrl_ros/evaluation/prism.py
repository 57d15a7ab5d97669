"""Writing a world, or the chain of a policy in it, in the PRISM language.

The state has the robot's `cell`, which is -1 before the start is drawn. Where it needs them, it
also has the `task` that has just succeeded, and a `memory` for the signals and for the policy.
"""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from accrl_ros.agents.policy import Policy
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.ltl.rules import invariant
from accrl_ros.mdp.outcomes import NO_TASK
from accrl_ros.scenario.loading import Scenario
from accrl_ros.util.errors import InputError

_DIGITS = 15
_MOST_COMMANDS = 2_000_000
_RESERVED = re.compile(
    r"[ACEFGIPRSUWX]|[PR]m(in|ax)|bool|ceil|clock|const|ctmc|ctmdp|deadlock|double|dtmc|end\w+"
    r"|false|filter|floor|formula|func|global|init|int|invariant|label|ma|max|mdp|min|module"
    r"|nondeterministic|observables?|player|pomdp|popta|prob|probabilistic|pta|rate|rewards|smg"
    r"|stochastic|system|true|(good|bad|label)_\d+"
)


class State(NamedTuple):
    cell: int
    memory: int
    task: int


_BEFORE_THE_START = State(-1, 0, NO_TASK)
_Command = tuple[State, str, Counter[State]]
"""Where it is offered, its action's name, and the chances of what follows."""


class Export:
    """A mission that is an automaton has no formula, so its state is part of the `memory`."""

    def __init__(self, scenario: Scenario, evaluator: Evaluator, policy: Policy | None) -> None:
        self._scenario = scenario
        self._policy = policy
        self._formula = scenario.automaton.formula
        anything = invariant(lambda _: True, [frozenset()], (), ())
        mission = scenario.automaton if self._formula.is_an_automaton else anything
        self._process = evaluator.process(policy, mission)
        world = scenario.world
        names = [*world.regions, *self._process.signals, *world.task_names]
        self._labels = {name: _label_for(name, number) for number, name in enumerate(names)}
        self._commands = list(self._reachable_commands())
        self.states = list(dict.fromkeys(state for state, _, _ in self._commands))
        ranges = zip(State._fields, zip(*self.states, strict=True), strict=True)
        self._variables = {name: (min(all_), max(all_)) for name, all_ in ranges if np.ptp(all_)}

    def model(self) -> Iterator[str]:
        """Yield the lines of model.prism."""
        columns = self._scenario.world.grid.columns
        yield f"// A cell is row * {columns} + column, from the top left. The first step draws one."
        yield "dtmc" if self._policy else "mdp"
        yield "module robot"
        for name, (least, most) in self._variables.items():
            yield f"  {name} : [{least}..{most}] init {getattr(_BEFORE_THE_START, name)};"
        for state, action, following in self._commands:
            guard = " & ".join(f"{name}={getattr(state, name)}" for name in self._variables)
            yield f"  [{action}] {guard} -> {self._updates(following)};"
        yield "endmodule"
        yield from self._label_lines()

    def properties(self) -> Iterator[str]:
        """Yield the lines of mission.props."""
        yield f"// {self._formula.text!a}"
        operator = "P" if self._policy else "Pmax"
        if self._formula.is_an_automaton:
            pairs = range(len(self._process.joint.acceptance.good))
            mission = " | ".join(f'((G (F "good_{n}")) & (F (G (! "bad_{n}"))))' for n in pairs)
        else:
            mission = self._formula.in_prism(self._labels)
        yield f"{operator}=? [ X ({mission}) ]"

    def _reachable_commands(self) -> Iterator[_Command]:
        joint, product, _, first_states, _ = self._process
        offered = product.offered
        chosen = self._policy.best_offered(offered)[joint.memory] if self._policy else None
        starts = zip(self._scenario.starts.tolist(), first_states.tolist(), strict=True)
        drawn = Counter({State(cell, memory, NO_TASK): 1 for cell, memory in starts})
        yield _BEFORE_THE_START, "start", drawn
        waiting = list(drawn)
        known = set(waiting)
        for state in waiting:  # The list grows.
            if len(known) * (1 if self._policy else offered.shape[1]) > _MOST_COMMANDS:
                raise InputError(
                    f"the model would be over the limit of {_MOST_COMMANDS:,} commands"
                )
            if chosen is None:
                actions = np.flatnonzero(offered[state.cell]).tolist()
            else:
                actions = [int(chosen[state.memory, state.cell])]
            for action in actions:
                following = self._following(state, action)
                waiting += [one for one in following if one not in known]
                known.update(following)
                yield state, f"action_{action}", following

    def _following(self, state: State, action: int) -> Counter[State]:
        product = self._process.product
        outcomes = slice(*product.first[state.cell : state.cell + 2])
        chances = product.chance[product.valuation[state.memory], outcomes, action]
        memories = product.table[state.memory, product.letter[outcomes]]
        ends = np.column_stack([product.target[outcomes], memories, self._process.task[outcomes]])
        following = Counter[State]()
        for end, chance in zip(ends.tolist(), chances.tolist(), strict=True):
            if chance:
                following[State(*end)] += chance
        return following

    def _updates(self, following: Counter[State]) -> str:
        """The chances are rounded so that they sum to exactly 1, and none is lost."""
        whole = 10**_DIGITS
        total = following.total()
        parts = {end: max(round(whole * chance / total), 1) for end, chance in following.items()}
        parts[max(parts, key=parts.__getitem__)] += whole - sum(parts.values())
        updates = []
        for end, part in parts.items():
            changes = "&".join(f"({name}'={getattr(end, name)})" for name in self._variables)
            chance = "1" if part == whole else f"0.{part:0{_DIGITS}}".rstrip("0")
            updates.append(f"{chance}:{changes}")
        return " + ".join(updates)

    def _label_lines(self) -> Iterator[str]:
        world = self._scenario.world
        joint = self._process.joint
        holds = {name: ("cell", np.flatnonzero(cells)) for name, cells in world.regions.items()}
        for bit, name in enumerate(self._process.signals):
            holds[name] = "memory", np.flatnonzero(joint.valuation >> bit & 1)
        for number, name in enumerate(world.task_names):
            holds[name] = "task", np.array([number])
        for name, label in self._labels.items():
            remark = "" if label == name else f" // {name!a}"
            yield f'label "{label}" = {self._among(*holds[name])};{remark}'
        if self._formula.is_an_automaton:
            for kind, pairs in (("good", joint.acceptance.good), ("bad", joint.acceptance.bad)):
                for number, marks in enumerate(pairs):
                    condition = self._among("memory", np.flatnonzero(marks))
                    yield f'label "{kind}_{number}" = {condition};'

    def _among(self, variable: str, values: Iterable[int]) -> str:
        """Return the condition that a variable has one of these values, which rise."""
        if variable not in self._variables:
            return "true" if getattr(_BEFORE_THE_START, variable) in values else "false"
        spans = []
        for _, run in itertools.groupby(enumerate(values), lambda pair: pair[1] - pair[0]):
            numbers = [value for _, value in run]
            spans.append(f"({variable}>={numbers[0]} & {variable}<={numbers[-1]})")
        return " | ".join(spans) or "false"


def _label_for(name: str, number: int) -> str:
    is_allowed = re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) and not _RESERVED.fullmatch(name)
    return name if is_allowed else f"label_{number}"
