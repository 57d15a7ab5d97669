"""Checkpoints, and models that come from a simulation."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from released import assert_is_whole
from teaching import advance, begin

from accrl_ros import InputError
from accrl_ros.model.model_file import save_model
from accrl_ros.scenario.spec import SHIPPED
from accrl_ros.training.checkpoint import checkpoint_text, resume
from accrl_ros.training.sources import simulated
from accrl_ros.world.moves import IDLE, RIGHT

STORED = Path(__file__).parents[1] / "data"
ROOM = {"mission": "F(a & F b) & G !x", "world": {"layout": "a.x.\n...b"}}
both = pytest.mark.parametrize("name", ["planning", "paper"])


def on_a_robot(loaded, name="planning", **settings):
    settings = loaded.settings.but(learner=name, moves=600, **settings)
    return simulated(loaded, loaded.new_learner(settings, "robot"))


def resumed(loaded, name, file, source="robot"):
    loop = on_a_robot(loaded, name)
    resume(loop, file, loaded.world.grid, source)
    return loop


@both
@pytest.mark.parametrize("labels", ["given", "discovered"])
def test_a_resumed_learner_knows_all_and_spends_what_is_left(scenario, tmp_path, name, labels):
    loaded, file = scenario(**ROOM, learning={"labels": labels}), tmp_path / "checkpoint.json"
    first = on_a_robot(loaded, name)
    first.run(400)
    file.write_text(checkpoint_text(first, loaded.world.grid, "robot"))
    second = resumed(loaded, name, file)
    assert json.dumps(second.agent.learned()) == json.dumps(first.agent.learned())
    assert np.array_equal(second.agent.final_policy().ranking, first.agent.final_policy().ranking)
    assert (second.counts.moves, second.counts.violations) == (400, first.counts.violations)
    second.run()
    assert second.budget_spent == 1


@pytest.mark.parametrize(
    ("version", "name"), [(1, "planning"), (1, "paper"), (4, "planning"), (5, "planning")]
)
def test_a_stored_checkpoint_opens_whole(scenario, version, name):
    file = STORED / f"checkpoint-version-{version}-{name}.json"
    loop = resumed(scenario(**ROOM), name, file)
    assert loop.counts.moves == 60
    assert_is_whole(loop.agent.learned(), json.loads(file.read_text())["learned"])


def test_one_from_another_map_of_the_building_carries_over_and_is_kept(scenario, tmp_path, caplog):
    stored = STORED / "checkpoint-version-1-planning.json"
    file = Path(shutil.copy(stored, tmp_path / "checkpoint.json"))
    loop = resumed(scenario(**ROOM | {"world": {"layout": "a.x.#\n...b#"}}), "planning", file)
    assert loop.agent.model.tries.sum() == 60
    assert "60 of its 60 moves carry over" in caplog.text
    assert (tmp_path / "checkpoint-1.json").read_bytes() == stored.read_bytes()


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        (
            "paper",
            {"world": {"layout": "a.x.\n.#.b"}},
            r"1 of the cells, such as cell 5 at \(1.5, 0.5\), which was free",
        ),
        ("paper", {"world": {"layout": "a.x..\n...b."}}, "2 × 4 cells, and this one 2 × 5"),
        ("planning", {"world": {**ROOM["world"], "cell_size": 0.5}}, "1 m wide, and these 0.5 m"),
        ("planning", {"world": {**ROOM["world"], "actions": "four"}}, "9 actions"),
        ("paper", {"mission": "F b"}, "for another mission than Fb"),
        ("paper", {"world": {"layout": ".ax.\n...b"}}, "for other regions"),
    ],
)
def test_one_from_another_map_is_refused_with_the_difference(scenario, name, changes, message):
    with pytest.raises(InputError, match=message):
        resumed(scenario(**ROOM | changes), name, STORED / f"checkpoint-version-1-{name}.json")


def test_so_is_another_origin_learner_or_clock_but_not_another_mission(scenario, tmp_path):
    file, loaded = STORED / "checkpoint-version-1-planning.json", scenario(**ROOM)
    with pytest.raises(InputError, match="from the planning learner"):
        resumed(loaded, "paper", file)
    with pytest.raises(InputError, match="on a real robot, and this run is in simulated time"):
        resumed(loaded, "planning", file, "simulator")
    assert resumed(scenario(**ROOM | {"mission": "F b"}), "planning", file).counts.moves == 60

    spec = yaml.safe_load((SHIPPED / "maps/office.yaml").read_text())
    spec["image"] = str(SHIPPED / "maps/office.pgm")
    worlds = []
    for x in (0, 2):
        (tmp_path / "map.yaml").write_text(yaml.safe_dump(spec | {"origin": [x, 0, 0]}))
        worlds.append(scenario(mission="true", world={"map": "map.yaml", "cell_size": 1}))
    file = tmp_path / "checkpoint.json"
    file.write_text(checkpoint_text(on_a_robot(worlds[0]), worlds[0].world.grid, "robot"))
    with pytest.raises(InputError, match=r"origin is \(0, 0\), and this one's \(2, 0\)"):
        resumed(worlds[1], "planning", file)


@both
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"learned":{', '"learned":', "damaged"),
        ('"moves":60', '"moves":-1', "damaged"),
        ('"moves":[[', '"moves":[[99', "damaged"),
        ('"version":1', '"version":9', "upgrade accrl"),
    ],
)
def test_a_damaged_one_is_named_as_such(scenario, tmp_path, name, old, new, message):
    file = tmp_path / "checkpoint.json"
    file.write_text((STORED / f"checkpoint-version-1-{name}.json").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        resumed(scenario(**ROOM), name, file)


def test_a_few_real_moves_outweigh_many_simulated_ones_also_across_a_restart(scenario, tmp_path):
    loaded = scenario(mission="F g", world={"layout": "..g", "slip": "none"}, start=[0])
    trained = loaded.new_learner(loaded.settings.but(moves=300))
    simulated(loaded, trained).run(300)
    save_model(trained.model, tmp_path / "model.json")
    assert trained.model.tries[RIGHT, 0] > 16

    loop, file = on_a_robot(loaded, model=str(tmp_path)), tmp_path / "checkpoint.json"
    only_right = np.arange(9) == RIGHT
    for _ in range(9):  # The door is shut.
        begin(loop, 0, (), only_right)
        advance(loop, 0, (), only_right)
        file.write_text(checkpoint_text(loop, loaded.world.grid, "robot"))
        loop = resumed(loaded, "planning", file)
    moves = loop.agent.learned()["visited"][0]["moves"]
    assert [move for move in moves if move[0] == RIGHT] == [[RIGHT, 0, 9]]
    policy = loop.agent.final_policy()
    assert policy.lower_bound is policy.run_bound is None


def test_a_checkpoint_opens_after_simulated_stays_have_faded(scenario, tmp_path):
    loaded = scenario(mission="F g", world={"layout": "..g", "slip": "none"}, start=[0])
    trained = loaded.new_learner(loaded.settings)
    trained.model.see(0, (), np.ones(9, bool))
    for _ in range(10):
        trained.model.observe(0, IDLE, 0)
    save_model(trained.model, tmp_path / "model.json")

    loop, file = on_a_robot(loaded, model=str(tmp_path)), tmp_path / "checkpoint.json"
    begin(loop, 0, (), np.arange(9) == IDLE)
    advance(loop, 0, (), np.arange(9) == IDLE)
    file.write_text(checkpoint_text(loop, loaded.world.grid, "robot"))
    assert resumed(loaded, "planning", file).agent.model.tries[IDLE, 0] == 5 + 1
