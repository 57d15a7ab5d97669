import itertools

import numpy as np
import pytest
import spot
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import ATOMS, formulas, holds, letters, spelled

from accrl_ros import InputError
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.tables import START
from accrl_ros.ltl.tracker import Score, Tracker
from accrl_ros.scenario.loading import load_scenario

prefixes, cycles = st.lists(letters, max_size=4), st.lists(letters, min_size=1, max_size=4)


def apart(text):
    """The automaton for regions that do not overlap."""
    formula = Formula(text)
    return Automaton(formula, [[], *([atom] for atom in formula.atoms)])


def accepts(automaton, prefix, cycle):
    state, visited = START, []
    for letter in [*prefix, *cycle * (2 * len(automaton))]:
        state = automaton.table[state, automaton.column(letter)]
        visited.append(state)
    for_ever = visited[-len(cycle) * len(automaton) :]
    return (automaton.good[:, for_ever].any(axis=1) & ~automaton.bad[:, for_ever].any(axis=1)).any()


@settings(max_examples=400)
@given(formulas, prefixes, cycles)
def test_the_automaton_accepts_what_the_formula_means(formula, prefix, cycle):
    automaton = Automaton(Formula(spelled(formula)), prefix + cycle)
    assert accepts(automaton, prefix, cycle) == holds(formula, prefix, cycle)


@given(formulas, prefixes, cycles)
def test_discovered_letters_keep_the_states_and_the_meaning(formula, prefix, cycle):
    automaton = first = Automaton(Formula(spelled(formula)), None)
    for letter in prefix + cycle:
        automaton = automaton.extended(letter)
    assert (automaton.table[: len(first), : len(first.letters)] == first.table).all()
    assert accepts(automaton, prefix, cycle) == holds(formula, prefix, cycle)


@settings(max_examples=200)
@given(formulas, cycles, st.lists(letters, max_size=3))
def test_verdicts_agree_with_spot_on_what_can_still_happen(formula, run, others):
    def condition(letter):
        return "(" + " & ".join(atom if atom in letter else f"!{atom}" for atom in ATOMS) + ")"

    def possible(goal):
        so_far = " & ".join("X " * step + condition(letter) for step, letter in enumerate(run))
        feasible = " | ".join(map(condition, run + others))
        return not spot.translate(f"({goal}) & {so_far} & G({feasible})").is_empty()

    tracker = Tracker(Automaton(Formula(spelled(formula)), run + others))
    verdict = [tracker.read(letter) for letter in run][-1]
    if not possible(spelled(formula)):
        assert verdict == "violated"
    elif not possible(f"!({spelled(formula)})"):
        assert verdict == "satisfied"
    else:
        assert verdict == ("holding" if holds(formula, run, run[-1:]) else "pending")


def test_many_pairs_keep_their_meaning():
    automaton = apart(" & ".join(f"(GF ask{i} -> GF give{i})" for i in range(4)))
    names = [f"{verb}{i}" for verb in ("ask", "give") for i in range(4)]
    for seen in itertools.combinations(names, 3):
        fair = all(f"give{i}" in seen for i in range(4) if f"ask{i}" in seen)
        assert accepts(automaton, [], [{name} for name in seen]) == fair


@pytest.mark.parametrize(("name", "states"), [("case1", 7), ("case2", 33), ("case4", 64)])
def test_automata_have_the_sizes_in_the_paper(name, states):
    assert len(load_scenario(name).automaton) == states


def test_the_papers_example_has_distances_1_and_0():
    assert apart("F(exit1 | exit2)").distance.tolist() == [1, 0]


def test_distance_counts_only_feasible_transitions():
    formula = Formula("F a & F b & F c")
    assert Automaton(formula, [[], "a", "b", "c"]).distance[START] == 3
    assert Automaton(formula, [[], "ab", "c"]).distance[START] == 2
    assert np.isinf(Automaton(formula, [[], "a", "b"]).distance[START])


def test_a_choice_of_places_to_settle_has_a_pair_for_each():
    assert apart("(FG a | FG b) & G !c").good.any(axis=1).tolist() == [True, True]


def test_a_patrol_grows_by_one_state_for_each_region():
    assert len(apart(" & ".join(f"GF r{i}" for i in range(10)) + " & G !stairs")) == 12


def test_a_patrol_counts_laps_in_the_written_order():
    tracker = Tracker(apart("GF z & GF m & GF a & G !x"))
    laps = []
    for name in "z.maa.zmaz":
        assert tracker.read({name}) == "pending"
        laps.append(tracker.laps)
    assert laps == [0, 0, 0, 1, 1, 1, 1, 1, 2, 2]
    assert tracker.succeeds
    assert (tracker.read({"x"}), tracker.succeeds) == ("violated", False)


@pytest.mark.parametrize("mission", ["G !x", "FG a", "F a & G !x"])
def test_other_missions_have_no_laps(mission):
    tracker = Tracker(apart(mission))
    assert [tracker.read({name}) for name in ".a.a"][-1] == "holding"
    assert tracker.laps == 0


@pytest.mark.parametrize(("labels", "verdict"), [({"a"}, "satisfied"), (set(), "violated")])
def test_a_terminal_cell_decides_the_mission(labels, verdict):
    assert Tracker(apart("FG a")).read(labels, terminal=True) == verdict


def test_the_tracker_takes_in_an_overlap_that_it_did_not_expect():
    assert Tracker(apart("F a & F b")).read({"a", "b"}) == "satisfied"


def test_the_success_rate_is_over_the_last_hundred_episodes():
    score = Score()
    for episode in range(175):
        score.add(episode >= 150)
    assert (score.episodes, score.successes, score.success_rate) == (175, 25, 0.25)


def test_regions_with_capitals_are_not_read_as_operators():
    assert Formula("F Goal & G !Fire", {"Goal", "Fire"}).atoms == ("Goal", "Fire")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("F(a &", "not valid LTL"),
        (" ", "empty"),
        ("{a;b}[]-> a", "not valid LTL"),
        ("F dok", "unknown region 'dok' .did you mean 'dock'"),
    ],
)
def test_a_bad_formula_is_named(text, message):
    with pytest.raises(InputError, match=message):
        Formula(text, {"a", "b", "dock"})
