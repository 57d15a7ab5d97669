"""The examples of the README and the manual are run, and their links and names are followed."""

import ast
import re
import shlex
import shutil
from pathlib import Path

import pytest

from accrl_ros.ros.launch.arguments import ARGUMENTS
from testbed.bagging import path, write_bag

ROOT = Path(__file__).parents[1]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
ALONE = [page for page in PAGES if page.stem not in ("goals", "unattended")]
"""Those whose examples need no server beside them. The tests of serving follow the others."""


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE)
    return [(language, text) for language, text in found if language in languages]


def commands(page, program):
    lines = "".join(text for _, text in blocks(page, "sh")).splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if re.match(program, line)]


def save(scenario, folder):
    """Under the name in its first line, if it has one."""
    named = re.match(r"# (\S+\.yaml)\n", scenario)
    file = folder / (named[1] if named else "lab.yaml")
    file.write_text(scenario)
    return file


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """With the files that a page takes from the pages before it."""
    shutil.copytree(ROOT / "accrl_ros/scenarios/maps", tmp_path / "maps")
    for page in ("commands", "robot", "signals"):
        for _, scenario in blocks(ROOT / f"docs/{page}.md", "yaml"):
            save(scenario, tmp_path)
    poses = path([(0.25, 2.25), (5.25, 2.25)])
    shutil.move(
        next(write_bag(tmp_path / "any", poses).glob("*.mcap")), tmp_path / "any_robot.mcap"
    )
    monkeypatch.chdir(tmp_path)
    return tmp_path


def shortened(words):
    """The example base stands in for a robot, and what takes minutes gets a small budget."""
    if words[0] == "robot" and "--simulate" not in words:
        words = [*words, "--simulate", *["--out", "runs/lab-robot"] * ("--out" not in words)]
    if words[0] == "robot" and "--policy" not in words:
        return [*words, "--moves", "5", "--runs", "0"]
    if words[0] == "bench":
        chosen = ["--strategies", "biased1", *(words[1:] or ["case1"])]
        return ["bench", *chosen, "--episodes", "3", "--seeds", "1", "--jobs", "1"]
    return [*words, "--moves", "1000"] if words == ["sim"] else words


def without_numbers(text):
    return {re.sub(r"\d[\d.,]*", "0", line) for line in text.splitlines()}


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "yaml")], ids=lambda page: page.stem
)
def test_each_scenario_passes_the_check(page, folder, command):
    for _, scenario in blocks(page, "yaml"):
        assert command("check", save(scenario, folder))["satisfying_run"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in ALONE if commands(page, "accrl (?!edit)")], ids=lambda page: page.stem
)
def test_a_page_can_be_followed_from_the_top(page, folder, accrl):
    for language, text in blocks(page, "yaml", "sh", "text"):
        if language == "yaml":
            save(text, folder)
        elif language == "sh":
            lines = [shlex.split(line, comments=True) for line in text.splitlines()]
            printed = "".join(
                accrl(*shortened(words[1:])).stdout
                for words in lines
                if words[0] == "accrl" and words[1] != "edit"  # which test_editor_page.py follows
            )
        else:
            assert without_numbers(text) <= without_numbers(printed)


@pytest.mark.parametrize(
    "program",
    [
        pytest.param(text, id=f"{page.stem}-{number}")
        for page in ALONE
        for number, (_, text) in enumerate(blocks(page, "python"))
    ],
)
def test_a_python_example_prints_what_it_says(program, folder, capsys):
    exec(program, {})
    said = re.findall(r"^print\(.*\)  # (.*)", program, re.MULTILINE)
    assert said
    assert capsys.readouterr().out.splitlines()[: len(said)] == said


def test_the_launch_arguments_and_make_targets_exist():
    launches = [words for page in PAGES for words in commands(page, "ros2 launch accrl")]
    for _, _, file, *given in launches:
        assert {word.partition(":=")[0] for word in given} <= ARGUMENTS[file.split(".")[0]].keys()
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    named = re.findall(
        r"(?:^|`)make ([\w-]+)(?:`|$|  )", "".join(map(Path.read_text, PAGES)), re.MULTILINE
    )
    assert launches
    assert {"test"} <= set(named) <= set(targets)


def test_each_benchmark_has_one_place_in_the_manual():
    code = "".join(map(Path.read_text, ROOT.glob("benchmark/*.py")))
    functions = re.findall(r"^@table\(.*?^def (\w+)", code, re.DOTALL | re.MULTILINE)
    places = re.findall(r"<!-- table: ([a-z0-9-]+) -->", "".join(map(Path.read_text, PAGES)))
    assert sorted(places) == sorted(name.replace("_", "-") for name in functions)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_every_page_and_picture_is_linked():
    linked = set()
    for page in PAGES:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), f"{page.name}: {file}"
            assert not anchor or anchor in anchors(target), f"{page.name}: {file}#{anchor}"
            linked.add(target)
    assert set(ROOT.glob("docs/*")) <= linked


@pytest.mark.parametrize(
    ("page", "packages"),
    [
        ("planning", ["model", "planning", "mdp", "agents"]),
        ("method", ["agents/q_learning"]),
        ("change", []),
        ("continuous", []),
    ],
)
def test_the_tables_from_formula_to_function_name_real_functions(page, packages):
    rows = re.findall(
        r"`([\w/]+\.py)`: ((?:`[\w.]+`(?:, )?)+)", (ROOT / f"docs/{page}.md").read_text()
    )
    assert rows
    for file, names in rows:
        places = (ROOT / "accrl_ros" / package / file for package in (*packages, ""))
        source = next(place for place in places if place.exists())
        nodes = list(ast.walk(ast.parse(source.read_text())))
        defined = {getattr(node, "name", None) or getattr(node, "id", None) for node in nodes}
        assert set(re.findall(r"\w+", names)) <= defined, file
