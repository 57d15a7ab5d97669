"""Each setting is declared once, and the rest follows from that."""

import re
from pathlib import Path

import pytest
import reference

from accrl_ros import InputError
from accrl_ros.agents.settings import Settings
from accrl_ros.robot.settings import RobotSettings
from accrl_ros.ros.launch.arguments import replay_nodes, robot_nodes, sim_nodes
from accrl_ros.scenario.patterns import PATTERNS
from accrl_ros.scenario.schema import ScenarioFile, WorldSection

ROOT = Path(__file__).parents[2]


def test_the_manuals_tables_and_the_parameter_files_are_those_of_the_declarations():
    generated = reference.generated()
    stale = [file.name for file, text in generated.items() if file.read_text() != text]
    assert not stale, "run `make reference`"
    assert {"robot.yaml", "ros.md", "robot-node.md", "scenarios.md"} <= {f.name for f in generated}


@pytest.mark.parametrize(
    ("heading", "schema"), [("Scenarios", ScenarioFile), ("World", WorldSection)]
)
def test_the_manual_lists_the_scenarios_other_keys_with_their_defaults(heading, schema):
    section = (ROOT / "docs/scenarios.md").read_text().partition(f"# {heading}\n")[2]
    table = section[section.index("| key |") :].partition("\n\n")[0]
    listed = dict(re.findall(r"(?m)^\| `(\w+)` \|(.*?)\|", table))
    assert listed.keys() == schema.model_fields.keys() - PATTERNS.keys()
    for name, default in listed.items():
        declared = schema.model_fields[name].default
        if isinstance(declared, str | float | int | tuple):
            words = re.findall(r"[\w.]+", default)
            values = declared if isinstance(declared, tuple) else [declared]
            assert words == [one if isinstance(one, str) else f"{one:g}" for one in values]


def test_a_setting_knows_whether_it_was_given_also_at_its_default():
    settings = Settings(horizon=500, rewards={"good": 1}).but(moves="7")
    assert settings.given() == {
        "horizon": 500,
        "rewards": {"good": 1},
        "moves": 7,
        "episodes": None,
    }
    assert (settings.horizon_for(10_000), Settings().horizon_for(10_000)) == (500, 2000)
    assert (settings.rewards.good, settings.rewards.deadlock) == (1, -100)


@pytest.mark.parametrize(
    ("model", "given", "message"),
    [
        (Settings, {"movez": 1}, "unknown key 'movez'"),
        (Settings, {"moves": 2**70}, "moves: should be less than"),
        (Settings, {"rewards": {"good": "much"}}, "rewards.good: should be a valid number"),
        (RobotSettings, {"driver": "walk"}, "driver: should be 'cmd_vel' or 'nav2', not 'walk'"),
    ],
)
def test_a_bad_value_is_named(model, given, message):
    with pytest.raises(InputError, match=message):
        model(**given)


def test_an_argument_goes_to_the_nodes_that_declare_it():
    def takers(nodes, name):
        return {node for node, parameters in nodes.items() if name in parameters}

    assert takers(sim_nodes({"seed": 1}), "seed") == {"simulator", "learner"}
    assert takers(replay_nodes({"bag": "b", "robot": True}), "robot") == {"listener"}
    nodes = robot_nodes({"simulate": True, "seed": 1, "stamped": True, "max_speed": 1.0})
    assert takers(nodes, "seed") == {"learner"}
    assert takers(nodes, "stamped") == {"robot", "example_base"}
    assert (
        takers(nodes, "use_sim_time") == takers(nodes, "pairing") == {"robot", "learner", "monitor"}
    )
    assert takers(robot_nodes({"policy": "p"}), "policy") == {"robot", "performer", "monitor"}
