"""What an environment has shown that makes the policy or its bounds mean less than they seem to."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from accrl_ros.agents.interface import Learner
from accrl_ros.ltl.polarity import Roles
from accrl_ros.model.history import depends_on_history
from accrl_ros.training.environment import ENDING, EnvSource

_MOST_FLIPS = 5  # in one cell, that a changing world may explain
_AIMED = 0.2  # the share of an action's moves to a neighbour that must go one way
_DUE = 5  # expected entries, of which chance would hardly spare the robot all
_UNBOUNDED = "so the bound says nothing about it"

_Moves = Mapping[tuple[int, int, int], int]
"""How often each cell, action and cell reached occurred."""


class _Aims(NamedTuple):
    """Of the moves that could end in some cells: was one aimed there, did one end afar, and
    should several have ended there?
    """

    has_aimed: bool = False
    has_jumped: bool = False
    was_due: bool = False


def why_no_bound(source: EnvSource, agent: Learner) -> str | None:
    """Return in words what the moves contradict, of the assumptions that the bounds rest on."""
    model = agent.model
    if model is None:
        return None
    if not model.is_all_evidence:
        return (
            "the `model` may be of another environment; if it is not, give the same `world` when "
            "you save it and when you use it"
        )
    flipping = _flipping(source)
    if ENDING in flipping:
        return "an observation is only at times `terminated`"
    if names := sorted(flipping.keys() & agent.automaton.formula.atoms):
        return f"an observation does not tell whether {names[0]} holds"
    changed = {change.cell for change in model.changes}
    changed |= {cell for change in model.changes for cell, *_ in change.set_aside}
    if depends_on_history(source.transitions, changed):
        return (
            "where a move ends depends on what came before it, so the observations are coarser "
            "than the environment's state"
        )
    return None


def findings(
    source: EnvSource, agent: Learner, signals: tuple[str, ...], columns: int | None
) -> Iterator[str]:
    """`columns` are those of the grid, if there is one."""
    formula = agent.automaton.formula
    model = agent.model
    flipping = _flipping(source)
    for name in sorted(flipping.keys() & formula.atoms):
        yield f"{name} came and went in one cell, so it is no region; name it in `signals`"
    if ENDING in flipping:
        yield (
            f"cell {source.space.written(flipping[ENDING])} was at times `terminated` and at times "
            "not. Give an ending an observation of its own, or use `truncated` for a time limit"
        )

    seen = source.names_seen.union(*model.labels.values() if model else ())
    seen |= model.signals.names_seen if model else set()
    if unseen := {*signals, *(() if source.labelling else formula.atoms)} - seen:
        hazards = ", ".join(sorted(unseen & formula.roles.hazards))
        yield (
            f"no cell's info['labels'] ever held {', '.join(sorted(unseen))}; the mission was read "
            f"as {formula.text}{f', and the bound says nothing about {hazards}' if hazards else ''}"
        )
    if source.labelling:
        yield from _unseen_hazards(source, agent, source.labelling.cells, columns)
    if words := agent.automaton.idle_warning(source.starts):
        yield words


def _flipping(source: EnvSource) -> dict[str, int]:
    """Return the names that keep coming and going in some cell, each with such a cell."""
    return {name: cell for (name, cell), times in source.flips.items() if times > _MOST_FLIPS}


def _unseen_hazards(
    source: EnvSource, agent: Learner, labels: list[frozenset[str]], columns: int | None
) -> Iterator[str]:
    """CliffWalking puts a robot that falls back at the start, and never shows it on the cliff."""
    moves = _moves_so_far(source, agent)
    visited = {cell % len(labels) for before, _, after in moves for cell in (before, after)}
    for name, cells in _hazards(agent.automaton.formula.roles, labels):
        aims = _aims_at(cells - visited, moves, columns) if columns else _Aims(has_aimed=True)
        if cells and cells.isdisjoint(visited) and any(aims):
            how = "aimed" if columns else "may have aimed"
            yield (
                f"the robot {how} at {name} and was never seen there, {_UNBOUNDED}. No cell of it "
                "was ever observed: does the environment move the robot on without reporting it?"
            )
        elif aims.has_jumped or aims.was_due:
            yield f"the robot aimed at a part of {name} and was never seen there, {_UNBOUNDED}"


def _hazards(roles: Roles, labels: list[frozenset[str]]) -> Iterator[tuple[str, set[int]]]:
    """Each in words, with its cells."""
    for name in sorted(roles.hazards):
        yield name, {cell for cell, names in enumerate(labels) if name in names}
    for name in sorted(roles.invariants & frozenset[str]().union(*labels)):
        safe = roles.goals | {name}
        outside = {cell for cell, names in enumerate(labels) if safe.isdisjoint(names)}
        yield f"what lies outside {name}", outside


def _moves_so_far(source: EnvSource, agent: Learner) -> _Moves:
    """A learner's model also has those of an earlier run."""
    moves = Counter[tuple[int, int, int]]()
    if agent.model:
        for cell, action, target, times in agent.outcomes().tolist():
            moves[cell, action, target] += times
    else:
        for move, times in source.transitions.items():
            moves[move.cell, move.action, move.target] += times
    return moves


def _aims_at(cells: set[int], moves: _Moves, columns: int) -> _Aims:
    """By where each action leads elsewhere."""

    def shift(before: int, after: int) -> tuple[int, int]:
        return after // columns - before // columns, after % columns - before % columns

    ways: dict[int, Counter[tuple[int, int]]] = defaultdict(Counter)
    for (before, action, after), times in moves.items():
        if max(map(abs, way := shift(before, after))) == 1:
            ways[action][way] += times
    has_aimed = False
    has_jumped = False
    expected = 0.0
    for (before, action, after), times in moves.items():
        ends = {before + rows * columns + across: (rows, across) for rows, across in ways[action]}
        inward = [way for end, way in ends.items() if end in cells and shift(before, end) == way]
        if share := sum(ways[action][way] / ways[action].total() for way in inward):
            has_aimed = has_aimed or share >= _AIMED
            expected += times * share
            has_jumped |= max(map(abs, shift(before, after))) > 1
    return _Aims(has_aimed, has_jumped, expected >= _DUE)
