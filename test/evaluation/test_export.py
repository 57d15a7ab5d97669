"""Storm reads the files of `accrl export`, and must find accrl's own figures in them."""

from pathlib import Path

import pytest

stormpy = pytest.importorskip("stormpy", reason="stormpy 2 needs Python 3.11")

ROOM = {"layout": "a . x .\n. # . b\nc . . .\n", "intended": 0.8, "slip": "side"}
UNTIL = """HOA: v1
States: 3 Start: 0 AP: 2 "x" "b" acc-name: Buchi Acceptance: 1 Inf(0)
--BODY--
State: 0 [1] 1 [!0&!1] 0 [0&!1] 2
State: 1 {0} [t] 1
State: 2 [t] 2
--END--
"""


def by_storm(report):
    """In exact fractions, for which each command's chances must sum to 1."""
    program = stormpy.parse_prism_program(report["model"])
    (query,) = stormpy.parse_properties(Path(report["properties"]).read_text(), program)
    model = stormpy.build_model[stormpy.Rational](program)
    (start,) = model.initial_states
    assert model.nr_states == report["states"]
    assert not list(model.labeling.get_states("deadlock"))
    return float(stormpy.model_checking(model, query).get_value(start))


@pytest.mark.parametrize(
    "mission",
    [
        "F(a & F b) & G !x",
        "!x U b",
        "(a -> X !c) & (!x W b) & (b R !x)",
        "(G F a <-> F G c) & G(x xor true)",
    ],
)
def test_storm_finds_the_optimum_and_a_policys_satisfaction(command, scenario_file, mission):
    file = scenario_file(mission=mission, world=ROOM)
    policy = command("train", file, "--moves", 150, "--learner", "paper")["policy"]
    figures = command("evaluate", file, "--policy", policy)
    world = command("export", file, "--out", "out")
    assert by_storm(world) == pytest.approx(figures["optimum"], abs=1e-9)
    chain = command("export", file, "--out", "out", "--policy", policy)
    assert by_storm(chain) == pytest.approx(figures["satisfaction"], abs=1e-9)
    assert chain["probability"] == pytest.approx(figures["satisfaction"])
    assert Path("out/earlier-1/model.prism").read_text().count("\nmdp\n") == 1


def test_signals_tasks_and_the_learned_world_are_exported_too(command, scenario_file):
    file = scenario_file(
        mission="F(photo & F c) & G(busy -> !b) & G !x",
        world=ROOM,
        signals={"busy": {"topic": "busy"}},
        tasks={"photo": {"at": "b", "service": "photo"}},
        start={"char": "a"},
    )
    trained = command("train", file, "--moves", 3000, "--out", "trained")
    assert by_storm(command("export", file)) == pytest.approx(trained["optimum"], abs=1e-9)
    chain = command("export", file, "--policy", "trained")
    assert by_storm(chain) == pytest.approx(trained["satisfaction"], abs=1e-9)
    for options in ((), ("--policy", "trained")):
        learned = command("export", file, "--model", "trained", *options)
        assert by_storm(learned) == pytest.approx(learned["probability"], abs=1e-8)
        assert 0 < abs(learned["probability"] - trained["optimum"]) < 0.15


def test_an_automaton_and_names_that_prism_does_not_allow(command, scenario_file, tmp_path):
    (tmp_path / "until.hoa").write_text(UNTIL)
    file = scenario_file(automaton="until.hoa", world=ROOM)
    assert by_storm(command("export", file)) == pytest.approx(command("evaluate", file)["optimum"])

    regions = {"init": {"char": "a"}, "büro 1": {"char": "b"}, "max": {"char": "x"}}
    file = scenario_file(mission='F("init" & F "büro 1") & G !"max"', world=ROOM, regions=regions)
    assert by_storm(command("export", file)) == pytest.approx(command("evaluate", file)["optimum"])
