"""What is left of a formula after a step, against Spot's own test of equivalence."""

from hypothesis import given, settings
from hypothesis import strategies as st

from accrl_ros.goals.stage import Stage
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.library import spot
from accrl_ros.ltl.progression import progressed, safety_part
from accrl_ros.ltl.tracker import Tracker

ATOMS = ("a", "b", "c")
letters = st.frozensets(st.sampled_from(ATOMS))
mixed = st.sampled_from(list(map(str, spot.randltl(list(ATOMS), 300, seed=1, tree_size=9))))


@settings(max_examples=200)
@given(mixed, letters)
def test_a_formula_holds_just_if_what_is_left_holds_after_the_step(text, letter):
    formula = spot.formula(text)
    step = spot.formula(" & ".join(atom if atom in letter else f"!{atom}" for atom in ATOMS))
    left = spot.formula.X(spot.formula.And(progressed(formula, letter)))
    assert spot.are_equivalent(spot.formula.And([step, formula]), spot.formula.And([step, left]))


@given(mixed)
def test_the_safety_part_is_safety_and_asks_for_no_more(text):
    formula = spot.formula(text)
    assert safety_part(formula).is_syntactic_safety()
    assert spot.contains(safety_part(formula), formula)


@given(mixed, st.lists(letters, max_size=30))
def test_a_stage_leads_to_the_state_of_the_whole_run_by_fewer_steps_than_there_are_states(
    text, word
):
    automaton = Automaton(Formula(text, ATOMS), [*word, ()])
    past = []
    stage = Stage(automaton, past)
    whole = Tracker(automaton)
    for letter in word:
        stage.read(letter)
        # A violation is no stage, so a run goes on from the state before it.
        if not automaton.violated[automaton.after(whole.state, letter)]:
            whole.read(letter)
    resumed = Tracker(automaton)
    resumed.restart(past)
    assert resumed.state == whole.state
    assert len(past) < len(automaton)
