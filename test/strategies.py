"""Random worlds, formulas and words, and a formula's meaning straight from the definition."""

import numpy as np
from hypothesis import strategies as st

ATOMS = "abc"

_atom = st.sampled_from(ATOMS)
_leaves = _atom | st.tuples(st.just("!"), _atom)
_limits = st.tuples(st.sampled_from(["G", "F"]), st.tuples(st.sampled_from(["F", "G"]), _leaves))

formulas = st.recursive(
    _leaves | _limits,
    lambda inner: (
        st.tuples(st.sampled_from("!XFG"), inner) | st.tuples(st.sampled_from("&|U"), inner, inner)
    ),
    max_leaves=5,
)
letters = st.frozensets(_atom)


def spelled(formula, atom="{}"):
    if isinstance(formula, str):
        return atom.format(formula)
    operator, *operands = formula
    parts = [f"({spelled(operand, atom)})" for operand in operands]
    return f"{operator} {parts[0]}" if len(parts) == 1 else f" {operator} ".join(parts)


def holds(formula, prefix, cycle):
    """Whether the word of `prefix`, then `cycle` for ever, satisfies the formula."""
    word = [*prefix, *cycle]
    after = [*range(1, len(word)), len(prefix)]

    def until(left, right):
        truth = right
        for _ in word:
            truth = [right[i] or (left[i] and truth[after[i]]) for i in range(len(word))]
        return truth

    def negated(truth):
        return [not value for value in truth]

    def truth_of(node):
        if isinstance(node, str):
            return [node in letter for letter in word]
        always = [True] * len(word)
        return {
            "!": negated,
            "X": lambda one: [one[i] for i in after],
            "F": lambda one: until(always, one),
            "G": lambda one: negated(until(always, negated(one))),
            "&": lambda one, other: list(map(min, one, other)),
            "|": lambda one, other: list(map(max, one, other)),
            "U": until,
        }[node[0]](*map(truth_of, node[1:]))

    return truth_of(formula)[0]


HARD_MISSIONS = [
    "(F G a | F G b) & G !c",
    "G F a & G F b & G !c",
    "(G F a & F G !b) | (G F b & F G !c)",
    "F (a & X F b) & G !c",
    "(!c U a) & (!c U b) & F G !a",
    "G (!a | X (!a U b)) & G F a & G !c",
]


def random_world(seed):
    random = np.random.default_rng(seed)
    rows, columns = random.integers(2, 5, 2).tolist()
    walls = random.random((rows, columns)) < 0.1

    def some_cells(most):
        return random.integers(rows * columns, size=random.integers(1, most + 1)).tolist()

    world = {
        "layout": "\n".join("".join(row) for row in np.where(walls, "#", ".")),
        "slip": str(random.choice(["side", "any", "none"], p=[0.45, 0.45, 0.1])),
        "actions": str(random.choice(["nine", "eight", "four"])),
        "absorbing": some_cells(2)[1:],
        "seed": seed,
    }
    return {"world": world, "regions": {atom: some_cells(2) for atom in ATOMS}}
