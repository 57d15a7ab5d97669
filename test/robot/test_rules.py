"""What binds every mission, goal and saved policy: hard keep-outs, and the scenario's rules."""

import json
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from test_runs import best, perform

from accrl_ros import InputError, Policy
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.library import spot
from accrl_ros.ltl.syntax_tree import conjuncts_of
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.scenario.mission_tables import policy_for, tables_for
from accrl_ros.scenario.spec import load_spec
from accrl_ros.world.signals import valuations

HALL = {"layout": "....\n.x.d\n....", "slip": "none"}
PIT = {"x": {"char": "x", "hard": True}}
EVENTUALLY_D = """HOA: v1 States: 2 Start: 0 AP: 1 "d" Acceptance: 1 Inf(0) --BODY--
State: 0 [!0] 0 [0] 1 State: 1 {0} [t] 1 --END--"""


def verdict_on(tables, *steps):
    tracker = Tracker(tables)
    return [tracker.read(set(step.split())) for step in steps][-1]


def test_a_hard_keep_out_is_part_of_the_mission_in_training(scenario):
    world = {"layout": "..d\nxxx", "intended": 0.8}
    named = scenario(mission="F d & G !x", world=world, regions=PIT, start=[0])
    unnamed = scenario(mission="F d", world=world, regions=PIT, start=[0])
    assert len(named.automaton.formula.parts) == len(unnamed.automaton.formula.parts) == 2
    assert Evaluator(unnamed).best_probability() == Evaluator(named).best_probability() < 1


def test_and_of_an_automaton_and_it_cannot_be_a_goal(scenario, tmp_path):
    (tmp_path / "d.hoa").write_text(EVENTUALLY_D)
    loaded = scenario(automaton="d.hoa", world=HALL, regions=PIT)
    assert verdict_on(loaded.automaton, "", "d") == "holding"
    assert verdict_on(loaded.automaton, "", "d", "x") == "violated"
    assert verdict_on(loaded.with_goal("G F d").automaton, "x") == "violated"
    with pytest.raises(InputError, match="x is a hard keep-out"):
        loaded.with_mission("F x")


def test_a_keep_out_that_covers_a_goal_is_named(scenario):
    everywhere = {"mask": {"rect": [-1, -1, 9, 9], "hard": True}}
    with pytest.raises(InputError, match=r"a hard keep-out \(mask\) covers all of d"):
        scenario(mission="F d", world=HALL, regions=everywhere)


@pytest.mark.parametrize(
    ("mission", "rules"),
    [
        ("F a & G !b", ["G !b"]),
        ("!F b & G F a", ["G !b"]),
        ("G(F a & !b)", ["G !b"]),
        ("!(F b | G !a)", ["G !b"]),
        ("G(horn -> !b) & G(horn -> F a)", ["G(horn -> !b)"]),
        ("G(a -> X G !b) & (!a W b)", ["G(a -> X G !b)", "!a W b"]),
        ("G(a | b) & F a", ["G(a | b)"]),
        ("!a & X b & F<=3 a & G(a -> X b) & F G a & (!b U a)", []),
    ],
)
def test_the_rules_are_the_parts_that_only_forbid(mission, rules):
    found = Formula(mission, ["a", "b"], signals=["horn"]).rules
    assert len(found) == len(rules)
    for rule in rules:
        assert any(spot.are_equivalent(rule, one.text) for one in found)


def test_a_goal_keeps_the_rules_and_nothing_else_of_the_scenarios_mission(scenario):
    loaded = scenario(mission="G F a & G !x", world={"layout": "a...\n.x.d\n...."})
    goal = loaded.with_goal("F d")
    assert verdict_on(goal.automaton, "", "d") == "holding"
    assert verdict_on(goal.automaton, "", "x") == "violated"
    assert loaded.with_goal(goal.automaton.formula.text).automaton.formula.parts[2:] == []
    with pytest.raises(InputError, match="no path can satisfy"):
        loaded.with_goal("F x")


BOOLEAN = st.recursive(
    st.sampled_from(["a", "b", "true"]),
    lambda inner: st.one_of(
        inner.map("!{}".format),
        st.builds(
            "({} {} {})".format, inner, st.sampled_from(["&", "|", "->", "<->", "xor"]), inner
        ),
    ),
    max_leaves=6,
)


@given(BOOLEAN)
@settings(max_examples=60)
def test_without_spot_an_invariant_has_the_value_that_spot_gives_it(condition):
    (tree,) = conjuncts_of(f"G({condition})", "ab")
    assert tree.is_invariant
    for letter in valuations("ab"):
        cube = " & ".join(name if name in letter else f"!{name}" for name in "ab")
        assert tree.operands[0].holds_for(letter) == spot.contains(condition, cube)


@pytest.fixture
def without_spot(monkeypatch):
    def remove():
        monkeypatch.setitem(sys.modules, "spot", None)
        for name in ("scenario.loading", "ltl.automaton", "ltl.formula", "ltl.library"):
            monkeypatch.delitem(sys.modules, f"accrl_ros.{name}")

    return remove


@pytest.fixture
def unrecorded(scenario, tmp_path):
    """The file of a policy for `F d` that goes through x, as an earlier release wrote it."""
    best(scenario(mission="F d", world=HALL)).save(file := tmp_path / "policy.json")
    content = json.loads(file.read_text())
    del content["made_for"]
    file.write_text(json.dumps(content))
    return str(file)


@pytest.mark.parametrize(
    ("keys", "needs_spot"),
    [
        ({"mission": "F d & G !x"}, False),
        ({"mission": "F d", "regions": PIT}, False),
        ({"mission": "G F d & G(d | !x)"}, False),
        ({"mission": "F d & (!x W d)"}, True),
    ],
)
def test_a_policy_without_a_record_keeps_the_scenarios_rules(
    scenario, unrecorded, without_spot, keys, needs_spot
):
    loaded = scenario(world=HALL, **keys)
    spec = load_spec(loaded.path)
    tables = tables_for(spec, unrecorded).tables
    assert verdict_on(tables, "", "x") == "violated"
    report, cells = perform(loaded, Policy.load(unrecorded), tables=tables)
    assert (report["completed"], 5 in cells) == (1, False)

    without_spot()
    if needs_spot:
        with pytest.raises(InputError, match="does not show that it keeps the rules"):
            tables_for(spec, unrecorded)
    else:
        assert verdict_on(tables_for(spec, unrecorded).tables, "", "x") == "violated"


MADE_FOR = {
    "mission": "F dock & G !stairs",
    "world": {"layout": "....\n...."},
    "regions": {"dock": [3], "stairs": {"rect": [1, 0, 2, 1]}},
}


def regions(**changed):
    return {"regions": MADE_FOR["regions"] | changed}


@pytest.fixture
def fits(scenario, scenario_file, tmp_path):
    best(scenario(**MADE_FOR)).save(tmp_path / "policy.json")
    return lambda keys: policy_for(load_spec(scenario_file(**MADE_FOR | keys)), str(tmp_path))


@pytest.mark.parametrize(
    ("keys", "difference"),
    [
        (regions(stairs={"rect": [1, 0, 2.1, 1]}), "'stairs' has another shape"),
        (regions(stairs={"rect": [1, 0, 2, 1], "hard": True}), "'stairs' is now a hard keep-out"),
        (regions(lift=[0]), "'lift' is new"),
        ({"mission": "F dock"}, "its mission was F dock & G !stairs, and is now F dock"),
        ({"mission": "F stairs & G !dock"}, "its mission was"),
        ({"world": {"layout": "#...\n...."}}, "other walls"),
        ({"world": {"layout": "....\n....", "cell_size": 0.9}}, "cell_size was 1, and is now 0.9"),
    ],
)
def test_a_policy_is_refused_on_another_scenario_with_the_difference(fits, keys, difference):
    with pytest.raises(InputError, match=difference):
        fits(keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"mission": "[] !stairs && <> dock"},
        {"mission": {"visit": "dock", "avoid": "stairs"}},
        regions(stairs={"polygon": [[2, 1], [1, 1], [1, 0], [2, 0]]}, dock={"rect": [3, 1, 4, 2]}),
        {"world": {"grid": [2, 4], "slip": "none"}},
    ],
)
def test_but_not_on_the_same_one_in_other_words(fits, keys):
    assert fits(keys).made_for.mission == MADE_FOR["mission"]
