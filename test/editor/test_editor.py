"""What the editor's requests do to a scenario and to its file."""

import json
import shutil
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import TypeAdapter

from accrl_ros import InputError
from accrl_ros.editor.editor import Editor, OutOfDateError
from accrl_ros.editor.edits import Edit
from accrl_ros.editor.notes import warnings_off_the_terminal
from accrl_ros.editor.storage import ChangedOnDiskError, begin
from accrl_ros.ltl.formula import Formula
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.scenario.patterns import PATTERNS, formula_of
from accrl_ros.scenario.spec import SHIPPED
from testbed.browsing import HOSTILE
from testbed.editing import until, without_spacing

LAB = """\
# The lab.
Regions:   # in metres
    # by the window
    shelf: {rect: [0.5, 3, 2, 3.50]}  # the tall one
    dock:
        Rect:
        - 5   # west
        - 3
        - 6
        - 4
    stairs: {polygon: [[3, 0], [4.5, 0], [4.5, 1]]}

mission: F(shelf & F dock) & G !stairs   # for Monday
world: {map: maps/office.yaml, Cell-Size: 0.5, seed: 3}
tasks:
    photo: {at: shelf}
signals:
    low: {topic: battery, cleared_by: [dock]}
learning: {moves: 1e2}
"""
ROOM = "world: {grid: [3, 3]}\nregions: {a: [0], b: [8], x: [4]}\n"


class Editing:
    def __init__(self, source, out=None):
        self.editor = Editor(*begin(str(source), out))
        self.view = self.editor.open()

    def __call__(self, do, gesture=None, **fields):
        edit = TypeAdapter(Edit).validate_python({"do": do, **fields})
        self.view = self.editor.edit(self.view["revision"], edit, gesture)
        return self.view

    def ask(self, name, *more):
        self.view = getattr(self.editor, name)(self.view["revision"], *more)
        return self.view

    def saved(self):
        self.ask("save", None)
        return self.editor.draft.path.read_bytes().decode()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(SHIPPED / "maps", tmp_path / "maps")
    monkeypatch.chdir(tmp_path)
    with warnings_off_the_terminal():
        yield


@pytest.fixture
def opened(scenario_file):
    return lambda text: Editing(scenario_file(text))


def test_saving_keeps_all_that_was_not_edited_but_its_spacing(opened):
    edit = opened(LAB)
    edit("reshape", name="dock", rect=[6, 4, 5.5, 3])
    edit("rename", name="dock", to="charger")
    edit("rename", name="shelf", to="tall shelf")
    edit("hard", name="stairs", hard=True)
    edit("draw", polygon=[[0, 0], [1, 0], [0.1 + 0.2, 1]])
    edit("grid", key="cell_size", value=0.25)
    edit("grid", key="robot_radius", value=0.1)
    expected = LAB
    for old, new in {
        "- 5 ": "- 5.5 ",
        "dock": "charger",
        "(shelf": '("tall shelf"',
        "shelf:": "tall shelf:",
        "at: shelf": "at: tall shelf",
        "1]]}\n": "1]], hard: true}\n    region1: {polygon: "
        "[[0.0, 0.0], [1.0, 0.0], [0.3, 1.0]]}\n",
        "0.5, seed: 3": "0.25, seed: 3, robot_radius: 0.1",
    }.items():
        expected = expected.replace(old, new)
    assert without_spacing(edit.saved()) == without_spacing(expected)
    while edit.view["canUndo"]:
        edit.ask("undo")
    assert edit.saved() == LAB
    assert edit.ask("redo")["regions"][1]["rect"] == (5.5, 3, 6, 4)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_keeps_its_encoding_its_permissions_and_a_link_to_it(encoding, line_end):
    text = f"# Küche\nmission: F a\n{ROOM}".replace("\n", line_end)
    (file := Path("real.yaml")).write_bytes(text.encode(encoding))
    file.chmod(0o640)
    Path("link.yaml").symlink_to(file)
    edit = Editing("link.yaml")
    edit("mission", text="F b")
    edit.ask("save", None)
    assert file.read_bytes() == text.replace("F a", "F b").encode(encoding)
    assert file.stat().st_mode & 0o777 == 0o640
    assert sorted(map(str, Path().iterdir())) == ["link.yaml", "maps", "real.yaml"]


def test_a_file_in_an_old_encoding_is_not_opened():
    file = Path("old.yaml")
    file.write_bytes(f"# Küche\nmission: F a\n{ROOM}".encode("cp1252"))
    with pytest.raises(InputError, match="save it as UTF-8"):
        Editing(file)


@pytest.mark.parametrize(
    ("mission", "expected"),
    [
        ("mission: !x U a  # why", "mission: '!x U \"the a\"' # why"),
        ("mission: Fa&G!x", 'mission: F "the a"&G!x'),
        ('mission: Pmax=? [ F "a" ]', "mission: 'Pmax=? [ F \"the a\" ]'"),
        ("mission: {visit: [b, a], avoid: x}", "mission: {visit: [b, the a], avoid: x}"),
        ("visit: b, a\navoid_until: {x: a}", "visit: [b, the a]\navoid_until: {x: the a}"),
        ("mission:\n- respond: {a: b}\n- F a", 'mission:\n- respond: {the a: b}\n- F "the a"'),
        ("avoid_until: {'a, x': b}", "avoid_until: [{avoid: [the a, x], until: b}]"),
        ("mission: F(a &", 'mission: F("the a" &'),
    ],
)
def test_a_new_name_goes_into_the_mission_as_that_is_written(opened, mission, expected):
    edit = opened(f"{mission}\n{ROOM}")
    edit("rename", name="a", to="the a")
    assert edit.saved().partition("\nworld")[0] == expected


awkward = st.sampled_from(
    [HOSTILE, "F", "U", "Fb", "true", "no", "1", "a #b", "a, b", "\\neg", "'"]
)


@settings(max_examples=60)
@given(
    awkward | st.text(min_size=1, max_size=12),
    st.sampled_from(["F(a & Fb) & G!x", r"\Diamond (a \land \Diamond b) \land \Box \neg x"])
    | st.just("{sequence: [a, b], avoid: x}"),
)
def test_whatever_a_name_holds_the_saved_mission_means_the_same(scenario_file, name, mission):
    edit = Editing(file := scenario_file(f"mission: {mission}\n{ROOM}"))
    if name.strip() in ("", "b", "x") or len(name.strip().splitlines()) > 1:
        with pytest.raises(InputError, match=r"is taken|from 1 to"):
            edit("rename", name="a", to=name)
        return
    name = edit("rename", name="a", to=name)["regions"][0]["name"]
    assert list(yaml.safe_load(edit.saved())["regions"]) == [name, "b", "x"]
    words = {part.words for part in load_scenario(file).automaton.formula.parts}
    assert words == {f"reach {name}, and from there reach b", "never enter x"}


def test_a_new_formula_replaces_patterns_and_keeps_their_comments(opened):
    edit = opened(f"visit:  # both\n  - a  # first\n  - b\n{ROOM}avoid: x  # hot\n")
    assert edit.view["mission"] == "F a & F b & G !x"
    edit("mission", text="!x U a")
    saved = edit.saved()
    assert all(f"# {comment}" in saved for comment in ("both", "first", "hot"))
    assert yaml.safe_load(saved) == yaml.safe_load(f"mission: '!x U a'\n{ROOM}")


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("before", ["", "F a", "a -> F b", "!x U a", 'Pmax=? [ F "a" | "b" ]'])
def test_a_picked_pattern_means_what_it_does_in_a_file(opened, scenario, pattern, before):
    edit = opened(f"mission: {before}\n{ROOM}")
    text = edit("pattern", pattern=pattern, names=["a", "b"])["mission"]
    assert not [one for one in edit.editor.check()["warnings"] if "two readings" in one]
    old = [scenario(f"mission: {before}\n{ROOM}").automaton.formula.text] if before else []
    careful = formula_of([*old, {pattern: ["a", "b"]}], {"a", "b"})
    both = Formula(text, "abx"), Formula(careful, "abx")
    assert both[0].text == both[1].text


def test_patterns_keep_the_spelling_by_which_a_bench_knows_its_trials():
    mission = {"visit": ["a", ["a", "b"]], "settle": "a, b", "respond": {"a": "b"}}
    assert formula_of(mission, {"a", "b"}) == (
        '((F ("a")) & (F ("a" | "b"))) & ((F G ("a")) | (F G ("b"))) & ((G(("a") -> F ("b"))))'
    )


def test_the_page_is_told_what_check_says_of_the_saved_file(opened, command):
    edit = opened(LAB)
    edit("reshape", name=None, rect=[0, 0, 1, 1])
    view, check = edit("mission", text="F(photo & F dock) & G !stairs"), edit.editor.check()
    edit.saved()
    report = command("check", edit.editor.draft.path)
    assert check["words"] == report["words"]
    assert {one["name"]: one["count"] for one in view["regions"]} == report["regions"]
    assert view["start"]["count"] == report["start_cells"] == 4
    assert view["floor"]["freeCells"] == report["free_cells"]
    points = check["runs"]["satisfying"]["points"]
    assert len(points) == len(report["satisfying_run"]["cells"] + report["satisfying_run"]["loop"])
    assert max(points[0]) < 1 < 5 < points[-1][0]
    assert check["fatal"] == ["stairs"]
    assert [kind for _, kind, _ in view["names"]] == [*["region"] * 3, "signal", "task"]


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("F a & G !stars", ["F a & G !", "stars", ""]),
        ("F(a & F b", ["F", "(", "a & F b"]),
        ("F a &", ["F a &", "", ""]),
        ("Pmax=? [ F a & & b ]", ["F a & ", "&", " b"]),
        ("F a & G !a", None),
    ],
)
def test_an_error_comes_with_its_place(opened, text, place):
    (edit := opened(f"mission: F a\n{ROOM}"))("mission", text=text)
    assert edit.editor.check()["error"]["place"] == place


def test_a_grid_without_a_free_cell_is_explained_and_can_be_undone(opened):
    edit = opened(LAB.replace("learning", "start: [30]\nlearning"))
    view = edit("grid", key="robot_radius", value=5)
    assert "no free cell for a robot_radius of 5 m" in view["error"]
    assert (view["floor"], len(view["regions"]), len(edit.editor.check()["words"])) == (None, 3, 2)
    assert edit.ask("undo")["floor"]["freeCells"] == 86
    assert "start lists cells by number" in edit("grid", key="cell_size", value=0.4)["warnings"][0]


def test_the_letters_of_a_word_are_undone_together(opened):
    edit = opened(f"visit: a\n{ROOM}")
    for text in ("F a &", "F a & F", "F a & F b"):
        edit("mission", "typing", text=text)
    assert not edit.ask("undo")["canUndo"]
    for text in ("F a &", "F a"):
        edit("mission", "typing again", text=text)
    assert not edit.view["isUnsaved"]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"do": "rename", "name": "dock", "to": "low"}, "'low' is taken"),
        ({"do": "delete", "name": "shelf"}, "while the task 'photo' names it"),
        ({"do": "delete", "name": "duck"}, "did you mean 'dock'"),
        ({"do": "grid", "key": "cell_size", "value": 0}, "greater than 0"),
        ({"do": "pattern", "pattern": "respond", "names": ["dock"]}, "takes two names"),
    ],
)
def test_an_edit_that_is_refused_changes_nothing(opened, fields, words):
    with pytest.raises(InputError, match=words):
        (edit := opened(LAB))(**fields)
    assert edit.editor.draft.text == LAB


def test_regions_of_a_layout_can_be_renamed_and_made_hard(opened):
    edit = opened("mission: F a & G !x\nworld:\n  layout: |\n    a . x\n    . . .\n")
    edit("rename", name="a", to="goal")
    edit("hard", name="x", hard=True)
    assert edit.saved().endswith(". . .\nregions:\n  goal: {char: a}\n  x: {char: x, hard: true}\n")
    assert load_scenario(edit.editor.draft.path).automaton.formula.atoms == ("goal", "x")


def test_a_change_on_disk_is_overwritten_only_when_that_very_change_was_seen(opened):
    (edit := opened(LAB))("delete", name="stairs")
    (file := edit.editor.draft.path).write_text(f"{LAB}# theirs\n")
    with pytest.raises(ChangedOnDiskError, match="was changed") as first:
        edit.ask("save", None)
    file.write_text(f"{LAB}# theirs, again\n")
    with pytest.raises(ChangedOnDiskError) as second:
        edit.ask("save", first.value.found)
    assert file.read_text().endswith("again\n")
    assert len(edit.ask("load")["regions"]) == 3
    assert len(edit.ask("undo")["regions"]) == 2
    edit.ask("save", second.value.found)
    assert "polygon" not in file.read_text()
    with pytest.raises(OutOfDateError):
        edit.editor.save("of another tab", None)


def test_a_file_that_could_not_be_loaded_is_still_not_overwritten(opened):
    edit = opened(LAB)
    edit.editor.draft.path.write_text(LAB.replace("office", "gone"))
    assert "cannot read the map" in edit.editor.open()["trouble"]
    with pytest.raises(InputError, match="cannot read the map"):
        edit.ask("load")
    with pytest.raises(ChangedOnDiskError):
        edit.ask("save", None)


def test_no_edit_quietly_changes_what_a_mission_is_about(opened):
    edit = opened(f"mission: G !region1\n{ROOM}")
    assert edit("draw", rect=[0, 0, 1, 1])["regions"][-1]["name"] == "region2"
    edit("rename", name="a", to="F")
    edit("mission", text='F "F" & G !nowhere')
    assert edit("rename", name="F", to="fire")["mission"] == "F fire & G !nowhere"

    Path("a.hoa").write_text('HOA: v1\nAP: 1 "a"')
    for mission in ("mission: {visit: a, avoids: x}", "automaton: a.hoa"):
        with pytest.raises(InputError, match="only be added to a formula"):
            (edit := opened(f"{mission}\n{ROOM}"))("pattern", pattern="visit", names=["b"])
    with pytest.raises(InputError, match=r"while the automaton a\.hoa names it"):
        edit("rename", name="a", to="c")


def test_a_map_or_a_shipped_scenario_gets_a_new_file_whose_paths_lead_to_the_same(command):
    before = Path("maps/office.yaml").read_bytes()
    edit = Editing("maps/office.yaml")
    edit("draw", rect=[0, 0, 1, 1])
    edit("pattern", pattern="visit", names=["region1"])
    edit.saved()
    assert command("check", "office-mission.yaml")["regions"] == {"region1": 9}
    assert Path("maps/office.yaml").read_bytes() == before

    Path("maze.map").write_text("type octile\nheight 1\nwidth 3\nmap\n.@.\n")
    assert Editing("maze.map").view["floor"]["freeCells"] == 2
    assert "Two rooms" in Editing("office").saved()
    assert command("check", "office-mission-2.yaml")["free_cells"] == 86
    assert "map: office.yaml" in Editing("office-mission.yaml", "maps/copy.yaml").saved()


@pytest.mark.parametrize(
    ("source", "out", "words"),
    [
        ("maps/office.pgm", None, "give the map's YAML file instead"),
        ("maps/office.yaml", "maps/office.yaml", "exists already"),
        ("maps/office.yaml", "nowhere/lab.yaml", "cannot write"),
        ("lab.yaml", None, "does not exist"),
    ],
)
def test_what_cannot_be_edited_is_refused_at_the_start(source, out, words):
    with pytest.raises(InputError, match=words):
        Editing(source, out)


@pytest.mark.slow
def test_trying_learns_the_unsaved_draft_as_train_does_and_leaves_no_file(opened, accrl):
    edit = opened(LAB.replace("1e2", "300"))
    edit("mission", text="F dock & G !stairs")
    editor, revision = edit.editor, edit.view["revision"]
    editor.learn(revision)
    assert editor.cancel()["state"] == "cancelled"
    editor.learn(revision)
    until(lambda: editor.progress()["state"] != "learning", 200)
    result, policy = editor.progress(), (editor.learning.folder / "policy.json").read_text()
    edit.saved()
    accrl("train", editor.draft.path, "--out", "out")
    assert json.loads(policy) == json.loads(Path("out/policy.json").read_text())
    assert len(result["runs"]) == 20
    assert len({tuple(run[0][1:3]) for run in result["runs"]}) > 10

    edit("mission", text="F nowhere")
    editor.learn(edit.view["revision"])
    assert "unknown region 'nowhere'" in until(lambda: editor.progress().get("error"))
    editor.close()
    assert not editor.learning.folder.exists()
