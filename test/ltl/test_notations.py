"""Formulas that come from other tools and from papers."""

import re
from pathlib import Path

import pytest
import spot
import stormpy
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import HARD_MISSIONS

from accrl_ros import InputError
from accrl_ros.ltl.formula import Formula
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.scenario.spec import shipped_names

NAMES = ["a", "b", "c", "r1", "r_2", "99", "Goal", "living room", "work_bench"]


def both_readings(formula):
    (warning,) = formula.warnings
    return re.search(r"read as  (.*)  but (.*) would read it as  (.*)", warning).groups()


def unbracketed(unary, binary, atom="{}"):
    operand = st.tuples(st.lists(st.sampled_from(unary), max_size=2), st.sampled_from("abc"))
    operand = operand.map(lambda parts: " ".join([*parts[0], atom.format(parts[1])]))
    later = st.lists(st.tuples(st.sampled_from(binary), operand).map(" ".join), max_size=3)
    return st.tuples(operand, later).map(lambda parts: " ".join([parts[0], *parts[1]]))


@given(unbracketed("!FGX", ["&", "|", "xor", "->", "<->", "U", "W", "R", "M"]))
def test_the_precedence_is_spots_and_each_reading_ends_the_warning(text):
    formula = Formula(text, NAMES)
    assert spot.formula(formula.text) == spot.formula(text)
    for warning in formula.warnings:
        for reading in re.findall(r"as  (.*?)(?:  |$)", warning):
            assert not Formula(reading, NAMES).warnings


@settings(max_examples=150)
@given(unbracketed("!FGX", "&|U", '"{}"').filter(lambda text: text.count("U") < 2))
def test_whatever_storm_reads_otherwise_gets_a_warning_with_its_reading(text):
    (query,) = stormpy.parse_properties(f"Pmax=? [ {text} ]")
    printed = re.search(r"Pmax=\? \[(.*)\]", str(query))[1]  # with all its brackets
    for formula in (Formula(text, NAMES), Formula(f"Pmax=? [ {text} ]", NAMES)):
        others = [warning.rpartition("  ")[2] for warning in formula.warnings]
        assert any(spot.are_equivalent(printed, one) for one in (formula.text, *others))


# As spin 6.5.2 prints them, and by the grammars of PRISM and NuSMV.
@pytest.mark.parametrize(
    ("text", "reader", "other"),
    [
        ('!"a" & !"b" U "c"', "PRISM", "(!a & !b) U c"),
        ("F(a | b U c) & G !r1", "PRISM", "(F ((a | b) U c)) & (G !r1)"),
        ("G !a & !b", "PRISM", "G (!a & !b)"),
        ("a <=> b => c", "PRISM", "(a <-> b) -> c"),
        ('G "a" => F "b"', "Storm", "G (a -> (F b))"),
        ("a U b U c", "NuSMV", "(a U b) U c"),
        ("F a | b xor c", "NuSMV", "((F a) | b) xor c"),
        ("[](a -> b -> c)", "Spin", "G ((a -> b) -> c)"),
        ("<>a || <>b && <>c", "`spin -f`", "((F a) | (F b)) & (F c)"),
        ("a → b ↔ c", "a logic textbook", "(a -> b) <-> c"),
        ("never a or b", "plain English", "G !(a | b)"),
        ("¬a ∪ b", "a paper", "!a U b"),  # noqa: RUF001
        ("F a ^ G !b", "someone", "(F a) & (G !b)"),
        ("F a V F b", "someone", "(F a) | (F b)"),
    ],
)
def test_another_tools_reading_is_named(text, reader, other):
    formula = Formula(text, NAMES)
    own, *found = both_readings(formula)
    assert (found[0][: len(reader)], found[1]) == (reader, other)
    assert spot.formula(own) == spot.formula(formula.text)


@pytest.mark.parametrize(
    "text",
    [
        *HARD_MISSIONS,
        "F a & (!b U c)",
        "G(a -> !b U c)",
        'F "Goal" & G !"living room"',
        'F "a" | F "b"',
        "[]<> a && (b V c)",
        "always not a and eventually b",
    ],
)
def test_the_usual_ways_of_writing_get_no_warning(text):
    assert not Formula(text, NAMES).warnings


def test_the_shipped_missions_and_the_patterns_get_no_warning(scenario):
    loaded = [load_scenario(name) for name in shipped_names() if not re.search(r"-\d", name)]
    keys = {"visit": "a, b", "avoid": "x, y", "patrol": "a, b", "settle": "a, b"}
    loaded += [scenario(mission={key: keys[key]}, world={"layout": "abxy."}) for key in keys]
    for one in loaded:
        assert not one.automaton.formula.warnings
        assert not one.idle_warning


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('Pmax=? [ F "a" ]', "F a"),
        ('"safe": P=?[(F "a") & (G !"b")]; // why', "F a & G !b"),
        ('Pmax=? [ F<=2 "a" ]', "a | X a | X X a"),
        ('Pmax=? [ G>1 "a" ]', "X X G a"),
        ('Pmax=? [ "a" U[1,2] "b" ]', "a & X(b | (a & X b))"),
        ('Pmax=? [ "a" U<2 "b" ]', "b | (a & X b)"),
        ("LTLSPEC NAME p := G F a & G !b; -- why", "G F a & G !b"),
        ("ltl p { [] (a weakuntil b) }", "G(a W b)"),
        (r"\Diamond a \wedge \Box \neg b", "F a & G !b"),
        (r"$\Diamond~a \land \square\!\lnot\text{living room}$", 'F a & G !"living room"'),
        (r"$\phi_1=(\neg \pi^{99}\ccalU \pi^{\text{Goal}}).$", '!"99" U "Goal"'),
        (r"\mathbf{G}\left[r_{1} \Rightarrow \bigcirc r_2\right]", "G(r1 -> X r_2)"),
        (r"\[ a \mathbin{\mathcal U} \mathit{work\_bench} \vee \bot \]", "a U work_bench"),
        (r"\lozenge_{[0,1]} a \leftrightarrow \Box^{\leq 1} b", "(a | X a) <-> (b & X b)"),
        ("φ = □◇a ∧ ¬b \N{MATHEMATICAL SCRIPT CAPITAL U} c", "G F a & (!b U c)"),
        (r"F a /\b", "F a & b"),
        ("-- a patrol\nLTLSPEC F a -- first\n & G !b -- then", "F a & G !b"),
        ("ltl p { []<> a } /* a patrol */", "G F a"),
        ('"Pmax=? [ F "a" ]"', "F a"),
        (r"[]<> a \land []\neg b", "G F a & G !b"),
        (r"\begin{align} \varphi &= GFr_2 \wedge F_{[1,1]} a \tag{3} \end{align}", "G F r_2 & X a"),
        (r"{\displaystyle \Diamond a}", "F a"),
        (r"\mathcal{P}_{\max=?} [ \Diamond a ]", "F a"),
    ],
)
def test_pasted_notation_is_read(text, expected):
    formula = Formula(text, NAMES)
    assert spot.are_equivalent(formula.text, expected)
    assert not formula.warnings


def test_a_property_has_its_own_tools_precedence_and_says_what_is_left_out():
    formula = Formula('Pmax=? [ !"a" & !"b" U "c" ]', NAMES)
    assert both_readings(formula)[::2] == ("(!a & !b) U c", "!a & (!b U c)")
    assert Formula("LTLSPEC a U b U c", NAMES).text == "(a U b) U c"
    assert "bound of 0.9 is left out" in Formula('P>=0.9 [ F "a" ]', NAMES).warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('Pmin=? [ F "a" ]', r'Pmax=\? \[ !\(F "a"\) \]  to avoid'),
        ('P<=0.1 [ F "a" ]', "asks for a low probability"),
        ('R{"time"}min=? [ F "a" ]', "properties of PRISM"),
        ('Pmax=? [ F P>0.5 [ G "a" ] ]', "properties of PRISM"),
        ('Pmax=? [ F<=500 "a" ]', "each step of a bound"),
        ("AG EF a", "CTL"),
        ("LTLSPEC F a -- first & G !b", "may hide a part of it"),
        (r"\Diamond a \wedge \Box ~b", "where ~ is a space"),
        ("\\Box \neg a", "A backslash seems to be lost"),
        ("G(a -> O(b))", "operators of the past"),
        (r"\Diamond \mine a", r"LaTeX, and has the unknown command \\mine"),
    ],
)
def test_what_is_no_mission_is_named_by_its_notation(text, message):
    with pytest.raises(InputError, match=message):
        Formula(text, NAMES)


@pytest.mark.parametrize("quote", ["", "'", '"'])
def test_latex_survives_yaml(scenario, quote):
    loaded = scenario(rf"mission: {quote}\neg a \until b{quote}" + "\nworld: {layout: ab.}")
    assert loaded.automaton.formula.text == "!a U b"


def test_the_papers_own_formulas_are_those_of_the_shipped_cases(shared_data):
    paper = Path(shared_data.parent, "paper.tex").read_text()
    formulas = re.findall(r"\$\\phi=[^$]*obs[^$]*\$", paper)
    assert len(formulas) == 3
    for number, text in enumerate(formulas, 1):
        read = Formula(text, [*map(str, range(100)), "obs"]).text
        renamed = re.sub(r'"(\d+)"', r" c\1", read).replace("obs", "obstacle")
        assert spot.formula(renamed) == spot.formula(
            load_scenario(f"case{number}").automaton.formula.text
        )


@pytest.mark.parametrize(
    ("mission", "start", "is_idle"),
    [
        ("G(a -> F b)", None, True),
        ("F a | G !b", None, True),
        ("F a -> G !b", None, True),
        ("!a W b", [2], True),
        ("F a", [0], True),
        ("F a", None, False),
        ("F a & G(a -> F b)", None, False),
        ("G !a", None, False),
        ("!F a", None, False),
    ],
)
def test_a_goal_that_needs_no_move_is_warned_of(
    command, scenario_file, caplog, mission, start, is_idle
):
    keys = {"mission": mission, "world": {"layout": "ab.."}} | ({"start": start} if start else {})
    report = command("check", scenario_file(**keys))
    assert ["stands still" in one for one in report["warnings"]] == [True] * is_idle
    assert ("stands still" in caplog.text) == is_idle


def test_a_command_warns_once_and_keeps_the_reading(command, scenario_file, caplog):
    file = scenario_file(mission='!"f" & !"w" U "g"', world={"layout": "..f.g\n..w..\n....."})
    assert command("train", file, "--moves", 50)["mission"] == "!f & (!w U g)"
    assert caplog.text.count("!f & (!w U g)  but PRISM would read it as  (!f & !w) U g") == 1
