"""Public models that come with stormpy, and Storm's own figures for a policy in one."""

from pathlib import Path

import stormpy
import stormpy.examples.files

from accrl_ros import Policy

EXAMPLES = Path(stormpy.examples.files.prism_mdp_coin_2_2).parents[1]


def checked(file: Path, query: str) -> float:
    """Return what Storm gives in the initial state of a PRISM file."""
    program = stormpy.parse_prism_program(file)
    model = stormpy.build_model(program)
    return _value(model, stormpy.parse_property(query, program))


def satisfaction(file: Path, policy: Policy, formula: str, scratch: Path) -> float:
    """The policy is used through `start` and `step` alone. The formula is in Storm's notation."""
    model = stormpy.build_model(stormpy.parse_prism_program(file))
    matrix = model.transition_matrix
    states = [(policy.start, model.initial_states[0])]
    numbers = {states[0]: 0}
    lines = []
    for number, (before, state) in enumerate(states):  # The list grows.
        labels = model.get_labels_of_state(state)
        choices = model.get_nr_available_actions(state)
        mask = [action < choices for action in range(policy.ranking.shape[2])]
        memory, action = policy.step(before, state, labels, mask)
        names = labels - {"init"} if number else labels
        lines += [" ".join([f"state {number}", *sorted(names)]), "\taction 0"]
        for entry in matrix.get_row(matrix.get_row_group_start(state) + action):
            end = (memory, entry.column)
            if end not in numbers:
                numbers[end] = len(states)
                states.append(end)
            lines.append(f"\t\t{numbers[end]} : {entry.value!r}")

    # One more state, which nothing reaches, has every label, since Storm refuses unknown ones.
    last = len(states)
    every = sorted(model.labeling.get_labels() - {"init"})
    lines += [" ".join([f"state {last}", *every]), "\taction 0", f"\t\t{last} : 1"]
    head = ["@type: DTMC", "@parameters", "", "@reward_models", "", "@nr_states", str(last + 1)]
    chain = scratch / "chain.drn"
    chain.write_text("\n".join([*head, "@nr_choices", str(last + 1), "@model", *lines, ""]))
    return _value(stormpy.build_model_from_drn(chain), stormpy.parse_property(f"P=? [{formula}]"))


def _value(model, query) -> float:
    return float(stormpy.model_checking(model, query).get_value(model.initial_states[0]))
