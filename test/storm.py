"""The independent answer: Storm checks LTL on a world, with its own automata and algorithms."""

import tempfile
from pathlib import Path

import numpy as np
import stormpy


def probabilities(kind, labels, choices, formula):
    """For each state, the best probability of `formula`, whose atoms are in quotes.

    `choices[state]` lists distributions as {successor: chance}; `kind` is MDP or DTMC.
    """
    lines = [f"@type: {kind}", "@parameters", "", "@reward_models", ""]
    lines += ["@nr_states", len(choices) + 1, "@nr_choices", sum(map(len, choices)) + 1, "@model"]
    # One more state, which nothing reaches, carries every atom: Storm refuses unknown labels.
    atoms = set(formula.split('"')[1::2])
    rows = zip([*labels, atoms], [*choices, [{len(choices): 1}]], strict=True)
    for state, (names, distributions) in enumerate(rows):
        lines.append(" ".join([f"state {state} init", *sorted(names)]))
        for action, distribution in enumerate(distributions):
            lines.append(f"\taction {action}")
            lines += [f"\t\t{end} : {float(distribution[end])!r}" for end in sorted(distribution)]
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "model.drn").write_text("\n".join(map(str, lines)) + "\n")
        model = stormpy.build_model_from_drn(f"{scratch}/model.drn")

    query = stormpy.parse_properties(f"P{'max' if kind == 'MDP' else ''}=? [ {formula} ]")[0]
    result = stormpy.model_checking(model, query, environment=_policy_iteration())
    value = getattr(result, "get_value", None) or result.at  # the latter in stormpy 1
    return np.array([value(state) for state in range(len(choices))])


def _policy_iteration():
    """With a direct solver. Storm's default, value iteration, stops short of six digits."""
    environment = stormpy.Environment()
    if hasattr(environment, "solver_environment"):  # stormpy 1, the last for Python 3.10
        solver = environment.solver_environment
        solver.minmax_solver_environment.method = stormpy.MinMaxMethod.policy_iteration
        solver.set_linear_equation_solver_type(stormpy.EquationSolverType.eigen)
    else:
        solver = environment.solver()
        solver.min_max().method = stormpy.developer.MinMaxMethod.POLICY_ITERATION
        solver.set_linear_equation_solver_type(stormpy.developer.EquationSolverType.EIGEN)
    return environment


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
