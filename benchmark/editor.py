"""How soon the editor's page shows the answer to an edit, beside a run of `accrl check`."""

import statistics

from benchmark.table import Bench, Rows, table
from testbed import buildings
from testbed.browsing import chromium
from testbed.commands import measured, scenario_file
from testbed.editing import Page, Running

ROUNDS = 20
REGIONS = {
    "shelf": {"rect": [26, 12, 28, 14]},
    "dock": {"rect": [1, 1, 3, 3]},
    "stairs": {"polygon": [[9, 4], [12, 5], [12, 10], [9, 9]]},
}
MISSIONS = [
    "F(shelf & F dock) & G !stairs",
    "G F shelf & G F dock & G !stairs",
    "F shelf & (!stairs U dock)",
    "F(dock & F(shelf & F dock)) & G !stairs",
]
# No round repeats a grid, so none is answered from what the editor keeps.
EDITS = {
    "a region is drawn": lambda n: {"do": "draw", "rect": [5, 1 + n / 2, 6, 1.4 + n / 2]},
    "a region is moved": lambda n: {
        "do": "reshape",
        "name": "dock",
        "rect": [1, 2 + n / 2, 3, 4 + n / 2],
    },
    "a region is renamed": lambda n: {
        "do": "rename",
        "name": f"dock{n or ''}",
        "to": f"dock{n + 1}",
    },
    "the mission changes": lambda n: {"do": "mission", "text": MISSIONS[(n + 1) % len(MISSIONS)]},
    "the radius changes": lambda n: {"do": "grid", "key": "robot_radius", "value": 0.21 + n / 100},
    "the cell size changes, 0.2 to 0.4 m": lambda n: {
        "do": "grid",
        "key": "cell_size",
        "value": 0.201 + n / 100,
    },
    "the cell size changes, about 0.1 m": lambda n: {
        "do": "grid",
        "key": "cell_size",
        "value": 0.1 + n / 10_000,
    },
}

# Milliseconds until the frame that has the new cells, and that which has the example run too.
TIMED = """
const [what, done] = arguments, began = performance.now();
const painted = (name) => new Promise((resolve) => events.addEventListener(
  name, () => requestAnimationFrame(() => resolve(performance.now() - began)), { once: true }));
Promise.all([painted("view"), painted("check")]).then(done);
edit(what);
"""


@table("edit | cells, ms | all, ms | all at worst, ms | share of `accrl check`")
def editor(bench: Bench) -> Rows:
    world = {"map": str(buildings.DEPOT), "cell_size": 0.25, "robot_radius": 0.2}
    file = scenario_file(
        bench.scratch, {"mission": MISSIONS[0], "world": world, "regions": REGIONS}
    )
    with chromium() as browser:
        for name, edit in EDITS.items():
            checking = 1000 * measured("check", file).seconds
            with Running(bench.scratch, file, "--no-browser") as running:
                page = Page(browser, running.address)
                times = []
                for number in bench.seeds(0, ROUNDS):
                    times.append(browser.execute_async_script(TIMED, edit(number)))
                    assert page["examples"].is_displayed()
                browser.execute_script("onbeforeunload = null")
            cells, whole = map(statistics.median, zip(*times, strict=True))
            worst = max(one[1] for one in times)
            yield name, f"{cells:.0f}", f"{whole:.0f}", f"{worst:.0f}", f"{whole / checking:.2f}"
