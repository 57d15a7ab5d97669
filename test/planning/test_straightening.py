"""Among ways that are equally safe, the planning learner's policy takes the shortest."""

import dataclasses
import math

import networkx as nx
import numpy as np
import pytest

import accrl_ros
from accrl_ros.planning.plan import make_plan
from accrl_ros.planning.product import CAUTIOUS
from accrl_ros.training.sources import simulated
from accrl_ros.util.incremental import finish
from accrl_ros.world.moves import DIRECTIONS, RIGHT, targets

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


@pytest.mark.parametrize(("model_risk_in_moves", "is_taken"), [(0.2, True), (1.0, False)])
def test_a_straight_move_that_leaks_more_is_taken_only_for_a_slight_model_risk(
    scenario, model_risk_in_moves, is_taken
):
    loaded = scenario(mission="F g", world={"layout": ".....\n....g\n.....", "slip": "none"})
    loop, start = simulated(loaded, loaded.new_learner(loaded.settings.but(moves=2000))), 5
    loop.run()
    problem = dataclasses.replace(loop.agent._planner.plan.problem)
    problem.belief.model_risk[:] = 0
    problem.belief.model_risk[RIGHT, start] = model_risk_in_moves * CAUTIOUS.move_cost
    plan = finish(make_plan(problem, None, is_final=True))
    assert (plan.greedy.ranking[0, start, 0] == RIGHT) == is_taken
