"""`make screenshot`: takes the tutorial's steps in the editor, and a picture of the page."""

import shutil
import sys
import tempfile
from pathlib import Path

from testbed.browsing import chromium
from testbed.editing import Page, Running, follow_the_tutorial, until

ROOT = Path(__file__).parents[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, chromium() as browser:
        shutil.copytree(ROOT / "accrl_ros/scenarios/maps", Path(scratch, "maps"))
        with Running(scratch, "maps/office.yaml", "--out", "lab.yaml", "--no-browser") as editor:
            browser.set_window_size(1280, 1070)
            follow_the_tutorial(page := Page(browser, editor.address))
            page.press("try")
            until(lambda: "dock to go" in (moment := page["moment"].text) and "done" in moment, 200)
            browser.save_screenshot(sys.argv[1])


if __name__ == "__main__":
    main()
