"""The editor's page, with a mouse and a keyboard in a real browser."""

import base64
import io
import shutil
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from test_docs import ROOT, blocks, commands

from accrl_ros.scenario.spec import SHIPPED
from testbed.browsing import HOSTILE
from testbed.editing import Page, Running, follow_the_tutorial, until

OFFICE = (SHIPPED / "office.yaml").read_text()


@pytest.fixture
def edit(browser, tmp_path, monkeypatch):
    shutil.copytree(SHIPPED / "maps", tmp_path / "maps")
    monkeypatch.chdir(tmp_path)
    browser.set_window_size(1300, 1100)
    with ExitStack() as stack:

        def start(*arguments):
            editor = stack.enter_context(Running(tmp_path, *arguments, "--no-browser"))
            return Page(browser, editor.address)

        yield start
        asked = browser.execute_script("return performance.getEntriesByType('resource')")
        browser.execute_script("onbeforeunload = null")
        browser.get("about:blank")
    assert all(one["name"].startswith("http://127.0.0.1:") for one in asked)
    assert [one for one in browser.get_log("browser") if one["source"] != "network"] == []


@pytest.fixture
def office(edit):
    Path("lab.yaml").write_text(OFFICE)
    return edit("lab.yaml")


def saved(page, file="lab.yaml"):
    page.press("save")
    return yaml.safe_load(Path(file).read_text())


def near(corners, metres=0.03):
    return pytest.approx(np.array(corners), abs=metres)


def colour_at(page, point):
    page.browser.execute_async_script("requestAnimationFrame(arguments[0])")
    address = page.browser.execute_script("return $('map').toDataURL()")
    picture = Image.open(io.BytesIO(base64.b64decode(address.partition(",")[2])))
    corner, (x, y) = page["map"].location, page.pixel(point)
    return picture.getpixel((x - corner["x"], y - corner["y"]))[:3]


def would_ask_before_leaving(page):
    return not page.browser.execute_script(
        "return dispatchEvent(new Event('beforeunload', {cancelable: true}))"
    )


@pytest.mark.slow
def test_from_the_depots_map_to_a_policy_without_a_typed_number(edit, shared_data, command):
    page = edit(shared_data / "maps/nav2_depot/depot.yaml")
    page.draw("shelf", (26, 12), (28, 14))
    page.draw("dock", (1, 1), (3, 3))
    page.draw("stairs", (9, 4), (12, 5), (12, 10), (9, 9))
    page["mission"].click()
    page.type("F(shelf & F dock) & G !stairs")
    assert page["words"].text == "reach shelf, and from there reach dock\nand never enter stairs"

    page.press("try")
    until(lambda: page["phase"].text.startswith("Learning: "), 200)
    assert 0 <= page["progress"].get_property("value") < 1
    page.press("cancel")
    assert page["phase"].text == "Learning was cancelled."
    page.press("try")
    until(page["result"].is_displayed, 200)
    probability = float(page["probability"].text)
    until(lambda: "shelf done" in page["moment"].text)
    regions = saved(page, "depot-mission.yaml")["regions"]
    assert regions["shelf"]["rect"] == near([26, 12, 28, 14], 0.05)
    assert regions["stairs"]["polygon"] == near([(9, 4), (12, 5), (12, 10), (9, 9)], 0.05)

    report = command("train", "depot-mission.yaml")
    assert report["satisfaction"] == pytest.approx(probability, abs=0.002)
    assert report["satisfaction"] > 0.95


@pytest.mark.slow
def test_the_tutorial_gives_the_scenario_that_it_shows(edit, browser):
    tutorial = ROOT / "docs/tutorial.md"
    page = edit(*commands(tutorial, "accrl edit")[0][1:])
    follow_the_tutorial(page)
    found, shown = saved(page), yaml.safe_load(blocks(tutorial, "yaml")[0][1])
    for name, region in shown.pop("regions").items():
        assert found["regions"][name]["rect"] == near(region["rect"])
    assert found == shown | {"regions": found["regions"]}

    page.press("try")
    until(page["result"].is_displayed, 200)
    report = page["report"].get_property("href")
    page.drag((1, 3.25), (1, 1))
    assert "has changed since" in page["phase"].text
    assert not page["playback"].is_displayed()
    page.press("undo")
    assert page["playback"].is_displayed()
    browser.get(report)
    assert "shelf and dock to go" in page["stage"].text


def test_regions_are_drawn_moved_reshaped_and_deleted_wherever_the_view_is(office):
    unmoved = office.pixel((1, 1))
    office.drag((1, 1), (1.5, 1.3))
    before = office.pixel((0, 0)), office.pixel((1, 0))
    assert office.pixel((1, 1))[0] > unmoved[0] + 40
    wheel = ScrollOrigin.from_viewport(*before[0])
    ActionChains(office.browser).scroll_from_origin(wheel, 0, 200).perform()
    until(lambda: office.pixel((1, 0)) != before[1])
    assert office.pixel((0, 0)) == pytest.approx(before[0], abs=1)
    assert office.pixel((1, 0))[0] - office.pixel((0, 0))[0] < 0.7 * (before[1][0] - before[0][0])

    office.draw("mat", (2, 1), (0.5, 0))
    office.drag((1, 0.5), (1, 1.5))
    office.drag((2, 2), (2.5, 2.5))
    office.all("#regions [type=checkbox]")[3].click()
    office.drag((4, 0.5))
    office.drag((4.5, 0.5), (5.5, 0.5))  # adds a corner
    office.drag((3, 1), times=2)  # removes one
    office.drag((5.5, 3.5))
    office.type(Keys.DELETE)
    assert office.names == ["shelf", "stairs", "mat"]
    assert "unknown region 'dock'" in office["mission-error"].text
    office.with_control("z")
    regions = saved(office)["regions"]
    assert list(regions) == ["shelf", "dock", "stairs", "mat"]
    assert regions["mat"] == {"rect": near([0.5, 1, 2.5, 2.5]), "hard": True}
    assert regions["stairs"]["polygon"] == near([(3, 0), (4.5, 0), (5.5, 0.5), (4.5, 1)])


@pytest.mark.slow
def test_over_a_slow_link_each_edit_reaches_the_region_that_was_meant(office, browser):
    browser.set_network_conditions(latency=400, throughput=10**7)
    settle, office.settle = office.settle, lambda: None
    try:
        office.press("tool-rect")
        office.drag((0.5, 0), (2, 1))
        office.type("mat")
        for button in office.all("#regions button")[:2]:
            button.click()
        settle()
        office.all("#regions .name")[1].send_keys(Keys.END, "s")
        office.drag((1, 0.5), (1, 1.5))
        office.all("#regions .name")[0].send_keys(Keys.CONTROL, "a")
        office.all("#regions .name")[0].send_keys("mats")
        office.press("save")
        settle()
    finally:
        browser.delete_network_conditions()
    regions = yaml.safe_load(Path("lab.yaml").read_text())["regions"]
    assert list(regions) == ["stairs", "mats"]
    assert regions["mats"]["rect"] == near([0.5, 1, 2, 2])
    assert office["alert"].text == "the name 'mats' is taken"


@pytest.mark.slow
def test_work_outlasts_another_tab_and_the_end_of_the_editor(browser, tmp_path):
    with Running(tmp_path, "office", "--no-browser") as editor:
        page = Page(browser, editor.address)
        theirs = {"do": "mission", "text": "G F dock"}
        editor.ask("/edit", {"revision": editor.ask("/open", {})["revision"], "edit": theirs})
        page["mission"].send_keys("!")
        page.settle()
        assert (page.mission, "another tab" in page["alert"].text) == ("G F dock", True)
    page.press("save")
    downloads = {"behavior": "allow", "downloadPath": str(tmp_path)}
    browser.execute_cdp_cmd("Browser.setDownloadBehavior", downloads)
    page.all("#alert a")[0].click()
    until((file := tmp_path / "office-mission.yaml").exists)
    assert "mission: G F dock\n" in until(file.read_text)
    browser.execute_script("onbeforeunload = null")


def test_the_mission_is_completed_marked_and_drawn_and_names_stay_text(office):
    field = office.all("#regions .name")[1]
    field.send_keys(Keys.CONTROL, "a")
    field.send_keys(HOSTILE, Keys.ENTER)
    office.settle()
    assert f"from there reach {HOSTILE}" in office["words"].text
    office["mission"].click()
    office.with_control("a")
    office.type("F sh")
    assert office.all("#mission-marks mark")[0].get_property("textContent") == "sh"
    assert not office["try"].is_enabled()
    office.type(Keys.TAB)
    office.with_control("z")
    assert office.mission == "F sh"
    office.type(Keys.END, Keys.TAB, " & G !")
    office.all("#names button")[1].click()
    office.settle()
    assert office["words"].text == f"reach shelf\nand never enter {HOSTILE}"
    assert not office.all("img")
    assert HOSTILE in saved(office)["regions"]

    office.press("tool-start")
    office.drag((1, 0), (1.5, 0.5))
    office["mission"].send_keys(Keys.CONTROL, "a")
    office["mission"].send_keys("F shelf")
    office.settle()
    assert "starting at (1.2, 0.2)" in office["satisfying"].text
    assert colour_at(office, (1.25, 0.25)) == (255, 255, 255)  # within the run's ring


def test_a_passage_is_shown_to_close_and_the_file_is_guarded(office, browser):
    assert not would_ask_before_leaving(office)
    assert "0 closed passages" in office["grid-facts"].text
    doorway = colour_at(office, (2.6, 1.4))
    office["robot_radius"].send_keys(Keys.CONTROL, "a")
    office["robot_radius"].send_keys("0.8", Keys.ENTER)
    office.settle()
    assert office["grid-facts"].text.endswith("closed passages, 4 cells cut off")
    assert colour_at(office, (2.6, 1.4)) == (232, 217, 184) != doorway
    assert would_ask_before_leaving(office)

    Path("lab.yaml").write_text(f"{OFFICE}# theirs\n")
    for choice, is_kept in (("cancel", True), ("overwrite", False)):
        office["save"].click()
        until(office["conflict"].is_displayed)
        office.press(f"conflict-{choice}")
        assert ("# theirs" in Path("lab.yaml").read_text()) == is_kept
    assert not would_ask_before_leaving(office)

    wall = colour_at(office, (2.75, 3.25))
    Image.new("L", Image.open("maps/office.pgm").size, 205).save("maps/office.pgm")
    Path("lab.yaml").write_text(OFFICE)
    office["save"].click()
    until(office["conflict"].is_displayed)
    office.press("conflict-load")
    assert "no free cell" in office["grid-error"].text
    until(lambda: colour_at(office, (2.75, 3.25)) == (205, 207, 210) != wall)
