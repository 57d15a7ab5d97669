"""Missions as people write them."""

import re

import pytest
import spot
from hypothesis import given, settings
from hypothesis import strategies as st
from strategies import ATOMS, formulas, letters, spelled

import accrl_ros
from accrl_ros import InputError
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.ltl.automaton import Automaton
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.source import Hoa
from accrl_ros.ltl.tracker import Tracker

NAMES = ["a", "b", "Goal", "Fire", "room-1", "küche", "living room", "G", "1", "and", "e", "U2"]


def means(formula, expected):
    return spot.formula(formula.text) == spot.formula(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("F Goal & G !Fire", 'F "Goal" & G !"Fire"'),
        ("GFGoal & G!Fire", 'G F "Goal" & G !"Fire"'),
        ("GFa & XFb", "G F a & X F b"),
        ("F room-1->F küche", 'F "room-1" -> F "küche"'),
        ("F ku\u0308che", 'F "küche"'),
        ('F "living room" | F living room U b', 'F "living room" | (F "living room" U b)'),
        ("F “living room” ∧ □¬‘a’", 'F "living room" & G !a'),  # noqa: RUF001
        ("“F a”", "F a"),
        ("!a U G", '!a U "G"'),
        ("G F G", 'G F "G"'),
        ("F 1 & true", 'F "1"'),
        ("aUb", "a U b"),
        ("a U U2", 'a U "U2"'),
        ("[]<> a && b || ![] b", "(G F a & b) | !G b"),
        ("always not a and eventually b", "G !a & F b"),
        ("Never a AND (NOT b UNTIL and)", "G !a & (!b U and)"),
        ("□(a ⇒ ◇b) ↔ ○a", "G(a -> F b) <-> X a"),
        ("a => b", "a -> b"),
        ("X[2] a & F[0:1] b & (a=0 W b) /* a remark */", "X X a & (b | X b) & (!a W b)"),
        ("& G F a G ! b", "G F a & G !b"),
        ("G i a X U ! a b", "G(a -> X(!a U b))"),
        ("e F e | a b", "F e <-> (a | b)"),
    ],
)
def test_it_means_what_its_author_meant(text, expected):
    assert means(Formula(text, NAMES), expected)


@pytest.mark.parametrize(
    ("text", "names", "message"),
    [
        ("F Goal", ["Goal", "oal"], r'reads as  F "Goal"  and as  F G "oal"'),
        ("GFa", ["a", "Fa"], "ambiguous"),
        (
            "F Goal",
            ["goal"],
            r"unknown region 'Goal' \(did you mean 'goal'\?\)[^^]*\^ at character 3",
        ),
        ("GFdok", ["dock"], r"'dok' \(did you mean 'dock'"),
        ("F room-2", ["room", "room-1"], r"'room-2' \(did you mean 'room-1'"),
        ('F "dok"', ["dock"], "did you mean 'dock'"),
        ("F Wall", ["wall"], "did you mean 'wall'"),
        ("F(a & b", ["a", "b"], r"never closed[^^]*\^ at character 2"),
        ("F a)", ["a"], "closes nothing"),
        ("F a G b", ["a", "b"], "expected an operator"),
        ("F a &", ["a"], "found the end"),
        ("& F a", ["a"], "found the end"),
        ("(" * 50_000 + "a" + ")" * 50_000, ["a"], "nested deeper than the limit of 100"),
        ("X " * 5_000 + "a", ["a"], "nested deeper"),
        ("X[99999999] a", ["a"], "nested deeper"),
        ("a & " * 10_000 + "a", ["a"], "limit of 20,000 characters"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_gets_the_cause_and_the_place(text, names, message):
    with pytest.raises(InputError, match=message):
        Formula(text, names)


def test_the_public_formulas_read_as_spots_own_parsers_read_them(shared_data):
    lines = (shared_data / "formulas.txt").read_text().splitlines()
    assert len(lines) == 34
    for text, source in (line.split("\t") for line in lines):
        is_prefix = source.split("/")[0] in ("MengGuo", "h2r")
        names = set(re.findall(r"[a-z]\w*", text)) - ({"i"} if is_prefix else set())
        if is_prefix:
            in_quotes = " ".join(f'"{word}"' if word in names else word for word in text.split())
            expected = spot.parse_prefix_ltl(in_quotes).f
        else:
            expected = spot.formula(text)
        assert spot.formula(Formula(text, names).text) == expected, text


@given(formulas, st.permutations([*NAMES, "Fa", "oal", "true", 'q"\\']))
def test_printing_a_formula_and_reading_it_again_keeps_its_meaning(formula, names):
    in_quotes = {
        atom: '"' + re.sub(r'(["\\])', r"\\\1", name) + '"'
        for atom, name in zip(ATOMS, names, strict=False)
    }
    text = spelled(formula).translate(str.maketrans(in_quotes))
    read = Formula(text, names)
    assert spot.formula(read.text) == spot.formula(text)
    assert Formula(read.text, names).text == read.text
    assert read.words


@given(formulas)
def test_spots_own_spellings_of_a_formula_agree(formula):
    expected = spot.formula(spelled(formula, '"{}0"'))
    for syntax in ("spot", "spin", "lbt", "utf8"):
        text = expected.to_str(syntax)
        if "\u0305" not in text and not re.search(r"\b[tf]\b", text):
            assert spot.are_equivalent(Formula(text, ["a0", "b0", "c0"]).text, expected), text


@settings(max_examples=60)
@given(formulas, st.lists(letters, min_size=1, max_size=5))
def test_the_monitors_verdicts_agree_with_spot(formula, word):
    text = spelled(formula)
    every_letter = [{atom for n, atom in enumerate(ATOMS) if bits >> n & 1} for bits in range(8)]
    tracker = Tracker(Automaton(Formula(text), every_letter))
    steps = [
        " & ".join(atom if atom in letter else f"!{atom}" for atom in ATOMS) for letter in word
    ]
    prefix = " & ".join(f"X[{n}]({step})" for n, step in enumerate(steps))
    staying = f"{prefix} & X[{len(word)}] G({steps[-1]})"
    can = {
        "violated": f"{prefix} & ({text})",
        "satisfied": f"{prefix} & !({text})",
        "holding": f"{staying} & !({text})",
        "pending": "false",
    }
    expected = next(verdict for verdict, query in can.items() if spot.translate(query).is_empty())
    assert [tracker.read(letter) for letter in word][-1] == expected


@pytest.mark.parametrize("learner", ["planning", "paper"])
def test_a_discovered_label_decides_too(scenario_file, learner):
    env = accrl_ros.make_env(
        scenario_file(mission="true", world={"grid": [1, 4]}, regions={"Goal": [3]})
    )
    policy = accrl_ros.learn(env, "F Goal", moves=600, horizon=20, learner=learner)
    assert policy.mission == 'F"Goal"'


@pytest.mark.parametrize(
    ("mission", "expected"),
    [
        ({"visit": ["a", ["b", "c"]], "avoid": "x"}, "F a & F(b | c) & G !x"),
        ({"Sequence": "a, b, c"}, "F(a & F(b & F c))"),
        ([{"patrol": ["a", "b"]}, "!b U a"], "G F a & G F b & (!b U a)"),
        ({"avoid_until": {"avoid": "x", "until": "a"}}, "!x U a"),
        ({"avoid-until": [["x", "a"], ["b", "c"]]}, "(!x U a) & (!b U c)"),
        ({"respond": {"when": "a", "then": "b"}}, "G(a -> F b)"),
        ({"respond": {"a": ["b", "c"]}, "settle": ["a", "b"]}, "G(a -> F(b | c)) & (FG a | FG b)"),
    ],
)
def test_patterns(scenario, mission, expected):
    world = {"layout": "abcx."}
    assert means(scenario(mission=mission, world=world).automaton.formula, expected)
    if isinstance(mission, dict):
        assert means(scenario(**mission, world=world).automaton.formula, expected)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mission": {"vist": "a"}}, r"line 1: .*unknown pattern 'vist' \(did you mean 'visit'"),
        ({"mission": {"visit": "A"}}, r"visit: unknown region 'A' \(did you mean 'a'"),
        ({"mission": {"respond": "a"}}, "should be {when: REGION, then: REGION}"),
        ({"mission": "F a", "automaton": "a.hoa"}, "give one of the two"),
    ],
)
def test_a_bad_pattern_is_named(scenario, keys, message):
    with pytest.raises(InputError, match=message):
        scenario(**keys, world={"layout": "ab"})


def test_every_public_automaton_loads_and_a_guessing_one_is_its_formula(shared_data):
    files = sorted((shared_data / "hoa").iterdir())
    assert len(files) == 9
    for file in files:
        formula = Formula(Hoa(file.name, file.read_text()))
        assert len(Automaton(formula, None)) > 1
        if "ldba" in file.name:
            named = spot.automaton(str(file)).get_name()
            assert spot.are_equivalent(formula._automaton, spot.formula(named))


def test_an_automaton_that_must_guess_the_future_loses_no_probability(scenario, tmp_path):
    """It accepts every word, but only by guessing the next letter."""
    (tmp_path / "guess.hoa").write_text(
        'HOA: v1 States: 3 Start: 0 AP: 1 "a" Acceptance: 1 Inf(0) --BODY-- State: 0 [t] 1 [t] 2 '
        "State: 1 [0] 0 {0} State: 2 [!0] 0 {0} --END--"
    )
    loaded = scenario(automaton="guess.hoa", world={"layout": "a.\n.a", "actions": "four"})
    assert Evaluator(loaded).best_probability() == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("echo hello |", "not an automaton in HOA"),
        (
            'HOA: v1 States: 1 Start: 0 AP: 1 "A" Acceptance: 0 t --BODY-- State: 0 [0] 0 --END--',
            "did you mean 'a'",
        ),
        ("HOA: v1 States: 2000000000 Start: 0 Acceptance: 0 t --BODY-- --END--", "too large"),
        (
            'HOA: v1 States: 2 Start: 0 AP: 1 "a" Acceptance: 2 Inf(0) & Fin(1) --BODY-- '
            "State: 0 [0] 0&1 {0} [!0] 1 State: 1 [0] 0 {1} [!0] 1&0 {0} --END--",
            "Spot cannot",
        ),
    ],
    ids=["text", "atom", "size", "alternating"],
)
def test_one_that_cannot_be_used_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        Formula(Hoa("it.hoa", text), ["a"])


def test_a_translation_that_would_not_end_is_stopped(monkeypatch):
    with pytest.raises(InputError, match="over the limit of 20,000 states"):
        Automaton(Formula(" & ".join(f"F g{n}" for n in range(40))), None)
    monkeypatch.setenv("ACCRL_TRANSLATION_SECONDS", "1")
    with pytest.raises(InputError, match="within the limits of 1 seconds"):
        Automaton(Formula(" & ".join(f"G(a{n} -> F b{n})" for n in range(30))), None)


@pytest.mark.parametrize("steps", [30, 100])
def test_a_long_bound_is_named_as_the_cause_and_a_deadline_as_the_cure(monkeypatch, steps):
    monkeypatch.setenv("ACCRL_TRANSLATION_SECONDS", "1")
    with pytest.raises(InputError, match=r"each step of a bound.*give a `deadline`"):
        Automaton(Formula(f"G(a -> F<={steps} b) & G F a & G F c"), None)
