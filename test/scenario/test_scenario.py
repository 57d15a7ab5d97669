import numpy as np
import pytest

from accrl_ros import InputError
from accrl_ros.scenario.loading import load_scenario

VALID = """\
mission: F a & G !b
world:
  grid: [3, 4]
regions:
  a: {cells: [0]}
  b: {cells: [5]}
"""


def cells(scenario, region):
    return np.flatnonzero(scenario.world.regions[region]).tolist()


def test_starts_are_the_free_cells_that_do_not_already_violate(scenario):
    loaded = scenario(mission="(!b U a) & G !c", world={"layout": "a.b\n#c."})
    assert loaded.starts.tolist() == [0, 1, 5]


def test_regions_overlap_and_span_cells(scenario):
    regions = {"top": {"rect": [0, 2, 4, 3]}, "left": {"polygon": [[0, 0], [1, 0], [1, 3], [0, 3]]}}
    loaded = scenario(mission="F(top & left)", world={"grid": [3, 4]}, regions=regions)
    assert (cells(loaded, "top"), cells(loaded, "left")) == ([0, 1, 2, 3], [0, 4, 8])
    assert loaded.world.labels[0] == {"top", "left"}
    assert len(loaded.automaton.letters) == 4


def test_a_layout_names_regions_by_letter_or_by_char(scenario):
    regions = {"dock": {"char": "*"}}
    loaded = scenario(mission="F a & F dock", world={"layout": "a . #\n. * a"}, regions=regions)
    assert (cells(loaded, "a"), cells(loaded, "dock")) == ([0, 5], [4])
    assert loaded.world.grid.free.sum() == 5


@pytest.mark.parametrize("mission", ["!b U a", "!b U a  # a comment", "'!b U a'", ">\n  !b U\n  a"])
def test_a_mission_may_begin_with_not(scenario, mission):
    assert scenario(VALID.replace("F a & G !b", mission)).automaton.formula.text == "!b U a"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows_read_the_same(tmp_path, encoding):
    (tmp_path / "saved.yaml").write_bytes(VALID.replace("\n", "\r\n").encode(encoding))
    assert load_scenario(tmp_path / "saved.yaml").automaton.formula.text == "Fa & G!b"


def test_a_new_budget_replaces_the_scenarios(scenario):
    settings = scenario(VALID + "learning: {moves: 10, horizon: 7}").settings.but(episodes=3)
    assert (settings.moves, settings.episodes, settings.horizon) == (None, 3, 7)


def test_a_region_with_no_free_cell_gets_a_warning(scenario, caplog):
    scenario(VALID.replace("{cells: [5]}", "{rect: [20, 20, 21, 21]}"))
    assert "'b' covers no free cell" in caplog.text


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mission: F a & G !b\n", "", "the key 'mission' is missing"),
        (VALID, "# nothing", "is empty"),
        ("regions", "regoins", "unknown key 'regoins'"),
        ("  b:", "  a:", "line 6: the key 'a' is given twice"),
        ("[3, 4]", "[3, 4", "line 4"),
        ("[3, 4]", "[3, 0]", "world.grid.1: should be greater than 0, not '0'"),
        ("[3, 4]", "[1000000, 1000000]", "over the limit of 1,000,000 cells"),
        ("[3, 4]", "[3, 4]\n  layout: ..", "exactly one of grid, layout, map"),
        ("[3, 4]", "[3, 4]\n  slip: lots", "world.slip: should be 'side', 'any' or 'none'"),
        ("grid: [3, 4]", "map: gone.yaml", "cannot read the map .*gone.yaml"),
        ("grid: [3, 4]", "layout: |\n    ...\n    ..", "row 1 of the layout has 2 cells"),
        ("grid: [3, 4]", "layout:\n    ...\n    ...", "rows have run together"),
        ("grid: [3, 4]", "layout: ..@...", "has '@'"),
        ("[5]", "[12]", "regions.b: cell 12 is outside the 3 × 4 grid"),
        ("{cells: [5]}", "{rect: [2, 2, 1, 1]}", "x_min, y_min, x_max, y_max"),
        ("{cells: [5]}", "{char: b}", "needs a world that is drawn"),
        ("F a & G !b", "\n  - !b U a", "YAML would drop '!b' as a tag"),
        ("F a & G !b", "F c", "unknown region 'c'"),
        ("F a & G !b", "F a & G !a", "no path can satisfy"),
        ("F a & G !b", "F(a & b)", "needs regions to overlap"),
        ("[0]", "[]", "no free cell lies in a"),
        ("mission", "version: 2\nmission", "version"),
        (
            "mission",
            "learning: {moves: -1}\nmission",
            "learning.moves: should be greater than or equal to 0",
        ),
    ],
)
def test_a_mistake_is_named_with_its_file(scenario, old, new, message):
    with pytest.raises(InputError, match=message) as error:
        scenario(VALID.replace(old, new))
    assert "scenario.yaml" in str(error.value)
