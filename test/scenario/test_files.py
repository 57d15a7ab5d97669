"""Scenario and map files as people save them."""

import codecs
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from accrl_ros import InputError, Policy
from accrl_ros.model.model_file import load_model
from accrl_ros.model.world_info import WorldInfo
from accrl_ros.scenario.loading import load_scenario

CLEAN = """\
mission: !on U küche
world:
  grid: [3, 4]
  cell_size: 0.5
  slip: any
regions:
  on: [1]
  küche:
    cells: [11]
learning:
  moves: 5000
"""
STORED = Path(__file__).parents[1] / "data"


def essence(loaded):
    regions = {name: cells.tolist() for name, cells in loaded.world.regions.items()}
    world = loaded.world
    return (
        loaded.automaton.formula.text,
        world.digest,
        world.grid.cell_size,
        regions,
        loaded.settings,
    )


@pytest.fixture
def load(tmp_path):
    def read(content):
        (tmp_path / "saved.yaml").write_bytes(
            content if isinstance(content, bytes) else content.encode()
        )
        return load_scenario(tmp_path / "saved.yaml")

    return read


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("  ", "\t").replace(": ", ":\t"),
        CLEAN.replace("mission", "Mission")
        .replace("world", "WORLD")
        .replace("cell_size", "Cell-Size"),
        CLEAN.replace("any", "Any").replace("cells", "Cells"),
        CLEAN.replace("0.5", "5e-1").replace("5000", "5e3"),
        CLEAN.replace("0.5", "0,5").replace("5000", "5 000"),
        CLEAN.replace(" !on U küche", "\n  !on  # the switch\n  U küche"),
        CLEAN.replace("!on U küche", "U ! on küche # prefix"),
        CLEAN.replace("!on U küche", '!"on" U "küche"'),
        CLEAN.replace("!on U küche", "|\n  !on U küche"),
        f"---\n{CLEAN}...\n",
        f"```yaml\n{CLEAN}```\n".replace("  ", "\u00a0 ").replace("slip: ", "slip:\u00a0"),
    ],
    ids=range(16),
)
def test_it_reads_as_the_clean_file(load, saved):
    assert essence(load(saved)) == essence(load(CLEAN))


@pytest.mark.parametrize(
    ("mission", "text"),
    [
        ("[]<> no", "GFno"),
        ("& G F no 1", '"1" & GFno'),
        ("| F no F 1", 'Fno | F"1"'),
        ('"no" U "1"', 'no U "1"'),
        ("<> no", "Fno"),
        ("no", "no"),
    ],
)
def test_yaml_keeps_its_hands_off_the_mission(load, mission, text):
    loaded = load(f"mission: {mission}\nworld: {{grid: [1, 3]}}\nregions: {{no: [0], 1: [2]}}\n")
    assert sorted(loaded.automaton.formula.text) == sorted(text)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("slip", "slipp", r"line 5: unknown key 'world.slipp' \(did you mean 'slip'"),
        ("  slip: any", "  slip: any\n  Slip: none", "line 6: the key 'Slip' is given twice"),
        ("  on: [1]", "  on: [1]\n  on: [2]", "line 8: the key 'on' is given twice"),
        ("[11]", "[12]", "line 8: regions.küche: cell 12 is outside"),
        ("0.5", "1,500", "line 4: world.cell_size: '1,500' may be 1500 or 1.5"),
        ("5000", "5.000", "line 11: learning.moves: '5.000' may be 5000 or 5"),
        ("cells: [11]", "rect: [0,5, 0,5, 1,5, 1,5]", "write 0.5 and not 0,5"),
        ("U küche", "U kuche", r"line 1: the mission has an unknown region 'kuche' \(did you"),
        ("  küche:\n    cells: [11]", "  küche:\n\tcells: [11]", None),
        ("[3, 4]", "[1000000, 1000000]", "line 2: a grid of .* is over the limit"),
        ("[3, 4]", "[" * 50_000, "line 3: .*nest"),
        ("mission", "#" * 10**7 + "\nmission", "over the limit of 10 MB"),
        (
            "learning:",
            "a0: &a0 [x, x]\n"
            + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
            + "learning:",
            "with its aliases it is over the limit",
        ),
    ],
    ids=range(13),
)
def test_a_fault_is_named_with_its_line(load, old, new, message):
    with pytest.raises(InputError, match=message or "line 9: tabs and spaces are mixed"):
        load(CLEAN.replace(old, new))


def test_a_product_over_the_limit_is_refused(scenario, monkeypatch):
    monkeypatch.setattr("accrl_ros.model.world_info.MOST_VALUES", 100)
    with pytest.raises(InputError, match="2 automaton states × 6 cells × 9 actions is over"):
        scenario(mission="F a", world={"layout": "a..\n..."})


def test_a_movingai_map(scenario, tmp_path):
    file, keys = tmp_path / "room.map", {"mission": "F a", "regions": {"a": [0]}}
    file.write_bytes(b"type octile\r\nheight 2\r\nwidth 4\r\nmap\r\n.G@O\r\nSTW.\r\n")
    grid = scenario(**keys, world={"map": "room.map"}).world.grid
    assert (grid.walls.tolist(), grid.cell_size) == ([[0, 0, 1, 1], [0, 1, 1, 0]], 1)
    file.write_text("type octile\nheight 2\nwidth 4\nmap\n....\n...\n")
    with pytest.raises(InputError, match="line 6: 3 cells, and the width is 4"):
        scenario(**keys, world={"map": "room.map"})


def places_in(content):
    keys = content if isinstance(content, dict) else range(len(content) * isinstance(content, list))
    for key in keys:
        yield content, key
        if isinstance(content[key], dict | list):
            yield from places_in(content[key])


@settings(max_examples=150)
@given(
    st.sampled_from(["policy-version-1", "policy-version-2", "model-version-1"]),
    st.integers(0, 10**4),
    st.sampled_from([None, -1, 10**30, 0.5, float("nan"), "x", [], {}, [[]], True]),
)
def test_a_damaged_file_is_named_as_such_or_still_works(tmp_path, name, place, value):
    content = json.loads((STORED / f"{name}.json").read_text())
    sizes = [content["cells"], content["actions"]]
    places = list(places_in(content))
    holder, key = places[place % len(places)]
    holder[key] = value
    (tmp_path / "file.json").write_text(json.dumps(content))
    try:
        if "model" in name:
            assert load_model(str(tmp_path / "file.json"), WorldInfo(*sizes)).tries.min() >= 0
        else:
            policy = Policy.load(tmp_path / "file.json")
            steps = [
                policy.step(policy.start, cell, letter)
                for letter in policy.letters
                for cell in (0, 1)
            ]
            assert np.isfinite(steps).all()
    except InputError as error:
        named = "file.json" in str(error)
    else:
        named = True
    assert named


@pytest.mark.parametrize(
    ("name", "encoding"), [("küche", "cp1252"), ("склад", "cp1251"), ("倉庫", "shift-jis")]
)
def test_a_file_in_an_old_encoding_is_refused_with_its_line(load, name, encoding):
    text = f"world: {{grid: [1, 2]}}\nregions: {{{name}: [1]}}\nvisit: {name}"
    with pytest.raises(InputError, match=r"line 2: .* save it as UTF-8"):
        load(text.encode(encoding))
