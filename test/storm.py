"""The independent answer: Storm checks LTL on a world, with its own automata and algorithms.

It computes in exact fractions. In floating point its policy iteration can loop or stop at a wrong
answer on these worlds.
"""

import tempfile
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import spot
from strategies import ATOMS


def probabilities(kind, labels, choices, formula):
    """For each state, the best probability of `formula`, whose atoms are in quotes.

    `choices[state]` lists distributions as {successor: chance}; `kind` is MDP or DTMC.
    """
    stormpy = pytest.importorskip("stormpy", reason="stormpy 2 needs Python 3.11")
    lines = [f"@type: {kind}", "@parameters", "", "@reward_models", ""]
    lines += ["@nr_states", len(choices) + 1, "@nr_choices", sum(map(len, choices)) + 1, "@model"]
    # One more state, which nothing reaches, carries every atom: Storm refuses unknown labels.
    atoms = set(formula.split('"')[1::2])
    rows = zip([*labels, atoms], [*choices, [{len(choices): 1}]], strict=True)
    for state, (names, distributions) in enumerate(rows):
        lines.append(" ".join([f"state {state} init", *sorted(names)]))
        for action, distribution in enumerate(distributions):
            lines.append(f"\taction {action}")
            lines += [f"\t\t{end} : {chance}" for end, chance in _fractions(distribution).items()]
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "model.drn").write_text("\n".join(map(str, lines)) + "\n")
        model = stormpy.build_model_from_drn[stormpy.Rational](f"{scratch}/model.drn")

    query = stormpy.parse_properties(f"P{'max' if kind == 'MDP' else ''}=? [ {formula} ]")[0]
    result = stormpy.model_checking(model, query)
    return np.array([float(result.get_value(state)) for state in range(len(choices))])


def _fractions(distribution):
    """Chances to eleven digits, with a sum of exactly 1."""
    parts = {end: round(chance * 10**11) for end, chance in sorted(distribution.items())}
    return {end: Fraction(part, sum(parts.values())) for end, part in parts.items()}


def distribution(dynamics, cell, action):
    chances = np.bincount(dynamics.neighbours[cell], dynamics.chances[cell, action])
    return {int(end): chances[end] for end in np.flatnonzero(chances)}


def optimum(scenario, formula):
    dynamics = scenario.world.dynamics
    choices = [
        [distribution(dynamics, cell, action) for action in np.flatnonzero(offered)]
        for cell, offered in enumerate(dynamics.offered)
    ]
    return probabilities("MDP", scenario.world.labels, choices, formula)[scenario.starts].mean()


def satisfaction(scenario, policy, formula):
    """Of a policy that is used only through `start` and `step`."""
    world = scenario.world
    states = [(policy.start, int(cell)) for cell in scenario.starts]
    number = {state: index for index, state in enumerate(states)}
    choices = []
    for before, cell in states:  # which grows
        memory, action = policy.step(before, cell, world.labels[cell], world.dynamics.offered[cell])
        row = {}
        for end, chance in distribution(world.dynamics, cell, action).items():
            if (memory, end) not in number:
                number[memory, end] = len(states)
                states.append((memory, end))
            row[number[memory, end]] = chance
        choices.append([row])
    labels = [world.labels[cell] for _, cell in states]
    return probabilities("DTMC", labels, choices, formula)[: len(scenario.starts)].mean()


def query(mission):
    """A mission over the test atoms, in full brackets, since Storm's operators bind otherwise."""
    return spot.formula(mission).to_str("spot", True).translate({ord(a): f'"{a}"' for a in ATOMS})
