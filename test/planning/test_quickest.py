"""Among ways that are equally safe, the planning learner's policy takes the shortest."""

import math

import networkx as nx
import numpy as np
import pytest

import accrl_ros
from accrl_ros.evaluation.exact import TOLERANCE, Evaluator
from accrl_ros.world.moves import DIRECTIONS, targets

LAYOUT = """\
s...........#...
............#..g
.....##.....#...
.....##.........
................
................
"""


def way_from(loaded, policy, cell, goal):
    world, aims, memory, actions = loaded.world, targets(loaded.world.grid)[1], policy.start, []
    while goal not in world.labels[cell] and len(actions) < 99:
        memory, action = policy.step(memory, cell, world.labels[cell], world.drivable[cell])
        cell, actions = aims[cell, action], [*actions, action]
    return actions


def trained(command, loaded):
    return accrl_ros.Policy.load(command("train", loaded.path, "--moves", 4000)["policy"])


@pytest.mark.parametrize(
    ("mission", "slip"), [("F g", "none"), ("F g", "side"), ("GF g & GF s", "none")]
)
def test_every_way_is_as_short_as_networkx_finds(command, scenario, mission, slip):
    loaded = scenario(mission=mission, world={"layout": LAYOUT, "slip": slip})
    policy, world, graph = trained(command, loaded), loaded.world, nx.DiGraph()
    lengths, aims = np.hypot(*DIRECTIONS.T), targets(world.grid)[1]
    for cell, action in np.argwhere(world.drivable & world.grid.free[:, None]):
        graph.add_edge(aims[cell, action], cell, weight=lengths[action])
    goal = np.flatnonzero(world.regions["g"])[0]
    least = nx.single_source_dijkstra_path_length(graph, goal)
    for cell in [0] if "s" in mission else least:
        assert lengths[way_from(loaded, policy, cell, "g")].sum() == pytest.approx(least[cell])


@pytest.mark.parametrize("slip", ["none", "side"])
def test_an_empty_room_is_crossed_with_one_turn_at_most(command, scenario, slip):
    keys = {"world": {"grid": [9, 14], "slip": slip}, "regions": {"g": [4 * 14 + 12]}}
    loaded = scenario(mission="F g", **keys)
    policy = trained(command, loaded)
    ways = [way_from(loaded, policy, cell, "g") for cell in range(9 * 14)]
    assert max(np.count_nonzero(np.diff(way)) for way in ways) == 1


def test_a_way_that_is_shorter_and_less_safe_is_not_taken(command, scenario):
    layout = "........\n........\n........\ns......g\nxxxxxxxx"
    report = command("train", scenario(mission="F g & G !x", world={"layout": layout}).path)
    assert math.isclose(report["satisfaction"], report["optimum"], abs_tol=0.002)


def test_the_optimums_moves_are_those_of_the_quickest_way_that_is_as_likely(scenario):
    world = {"layout": "\n".join(["x" * 30, *["." * 30] * 24]), "slip": "any", "intended": 0.9}
    loaded = scenario(mission="!x U g", world=world, regions={"g": [6 * 30 + 29]}, start=[6 * 30])
    best, policy = Evaluator(loaded).optimum()
    assert best.expected_moves < 1.05 * 29 / (0.9 - 0.1 / 7)
    assert Evaluator(loaded).satisfaction(policy) >= best.probability - TOLERANCE
