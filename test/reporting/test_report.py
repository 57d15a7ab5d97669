"""The HTML report, in a real browser."""

import json
from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from accrl_ros.agents.policy import Policy
from accrl_ros.evaluation.playback import Frame, Playback
from accrl_ros.ltl.stages import stage_names
from accrl_ros.reporting.page.contents import Chances, Contents
from accrl_ros.reporting.page.layers import slips
from accrl_ros.reporting.page.page import write_page
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.world.moves import IDLE, RIGHT
from testbed.bagging import path, write_bag
from testbed.browsing import HOSTILE
from testbed.doors import BOTH, Rooms


@pytest.fixture
def show(browser, tmp_path):
    def open_file(file):
        browser.get((tmp_path / file).as_uri())
        return lambda name: browser.find_element("id", name)

    yield open_file
    assert browser.get_log("browser") == []
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []


def picture(browser, canvas):
    return browser.execute_script("return arguments[0].toDataURL()", canvas)


def test_a_run_shows_its_stages_its_curves_and_a_playback(browser, show, command):
    report = command("train", "office", "--moves", 600)
    part = show(report["report"])
    stages = Select(part("stage"))
    assert [option.text for option in stages.options][:2] == [
        "shelf and dock to go",
        "shelf done, dock to go",
    ]
    first = picture(browser, part("policy"))
    browser.find_elements("css selector", ".state")[1].click()
    assert stages.first_selected_option.text == "shelf done, dock to go"
    assert picture(browser, part("policy")) != first

    assert part("moment").text.endswith("holding; shelf and dock done, holding")
    last = picture(browser, part("run"))
    part("slider").send_keys(Keys.HOME)
    assert part("moment").text.startswith("Move 0,")
    assert picture(browser, part("run")) != last

    browser.execute_script("arguments[0].scrollIntoView()", part("policy"))  # to see its centre
    ActionChains(browser).move_to_element_with_offset(part("policy"), 10, 10).perform()
    assert "cell 77 at" in part("tip-box").text
    assert "success: " in part("tip-box").text
    assert 10 < int(part("usual").text.rstrip("%")) < 40
    text = browser.find_element("tag name", "body").text
    assert all(words in text for words in ("optimum, 1", "95% lower bound", "Violations while"))


@pytest.mark.slow
def test_signals_have_stages_of_their_own_and_a_playback_names_tasks(browser, show, command):
    part = show(command("train", "inspection")["report"])
    stages = Select(part("stage"))
    first, quiet = stages.first_selected_option.text, picture(browser, part("policy"))
    stages.select_by_visible_text(f"{first}, with horn on")
    assert picture(browser, part("policy")) != quiet

    moments = []
    for key in [Keys.HOME, *[Keys.RIGHT] * 25]:
        part("slider").send_keys(key)
        moments.append(part("moment").text)
    assert any(one.endswith("pump_photo is done") for one in moments)
    assert (
        "The signal forklift turned on after horn" in browser.find_element("tag name", "body").text
    )


def test_changes_are_listed_and_marked(browser, show, command, tmp_path):
    rooms = Rooms(actions="four")
    layout = np.full(130, ".")
    for name, cells in rooms.scenario(BOTH).world.regions.items():
        layout[cells] = name
    world = {"layout": "\n".join(map("".join, layout.reshape(10, 13))), "actions": "four"}
    (tmp_path / "rooms.yaml").write_text(json.dumps({"mission": rooms.mission, "world": world}))
    model = Path(__file__).parents[1] / "data/model-version-2.json"
    report = command("train", "rooms.yaml", "--model", model, "--moves", 0)
    words = "the way from cell 18 into cell 19 at (6.5, 8.5) is now blocked"
    assert [(one["kind"], one["words"]) for one in report["changes"]] == [("blocked", words)]
    part = show(report["report"])
    assert words in part("summary").text
    assert words in part("change-list").text
    colour = "const [c] = arguments, s = c.width / 13; return c.getContext('2d')"
    colour += ".getImageData(6.5 * s, 1.5 * s, 1, 1).data.slice(0, 3).join()"
    assert browser.execute_script(colour, part("changes")) == "214,39,40"


def test_names_stay_text(browser, show, command, scenario_file, tmp_path):
    regions = {HOSTILE: [2]}
    lab = scenario_file(mission={"visit": [HOSTILE]}, world={"grid": [1, 3]}, regions=regions)
    bag = write_bag(tmp_path / "<b>bag", path([(0.5, 0.5), (2.5, 0.5)]))
    part = show(command("replay", bag, "--scenario", lab)["report"])
    assert browser.find_elements("css selector", "img, b") == []
    assert f"{HOSTILE} at 1.0 s" in part("summary").text
    assert browser.find_element("css selector", ".regions").text == HOSTILE


def test_the_largest_case_stays_small_and_has_every_stage(show, tmp_path):
    case, random = load_scenario("case4-50"), np.random.default_rng(0)
    ranking = random.random((len(case.automaton), 2500, 9)).argsort(axis=2)
    contents = Contents(
        "case4-50", "", case.world, case.automaton, Policy.over(case.automaton, ranking)
    )
    contents.chances = Chances(random.random(ranking.shape[:2]), "at random")
    contents.playback = Playback("", "s")
    for time in range(50_000):
        contents.playback.add(Frame(time, time / 1000, 25.0, 0, "pending"))
    write_page(contents, tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 10**6
    part = show("report.html")
    assert len(Select(part("stage")).options) == 63
    assert part("policy").size["width"] >= 16 * 50
    assert part("moment").text.startswith("49999.0 s")


def test_only_a_real_excess_of_slips_is_marked(scenario):
    world = scenario(mission="true", world={"grid": [1, 6]}).world
    rows = [(cell, RIGHT, cell + 1, 75) for cell in range(4)] + [(0, IDLE, 0, 900)]
    rows += [
        (0, RIGHT, 0, 25),
        (1, RIGHT, 1, 28),
        (2, RIGHT, 2, 90),
        (3, RIGHT, 3, 22),
        (4, RIGHT, 4, 2),
    ]
    assert [cell for cell, _, _, marked in slips(world, np.array(rows))["cells"] if marked] == [2]


def test_a_patrols_stages_begin_again_with_each_lap(scenario):
    patrol = scenario(mission="GF a & GF(b | c) & G !x", world={"layout": "abcx."}).automaton
    assert sorted(stage_names(patrol)) == [
        "a and (b or c) to go",
        "a done, b or c to go",
        "lap done, a and (b or c) to go",
        "violated",
    ]
