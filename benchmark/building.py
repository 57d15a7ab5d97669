"""Whether it pays to learn a building's doors and crowds: a simulated fortnight of errands."""

import tempfile
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from accrl_ros.model.experience import Experience
from accrl_ros.model.model_file import save_model
from accrl_ros.scenario.loading import load_scenario
from accrl_ros.world.pose import Pose
from accrl_ros.world.week import first_monday
from benchmark.table import Bench, Rows, table
from testbed.busy_buildings import BUILDINGS, busy, depot_with_ten_doors, fortnight
from testbed.errands import Done, Errand, FixedCosts, Knowing, Learning, ShortestWay
from testbed.ring import NIGHT, ring, went_the_short_way
from testbed.served_errands import ServingRobot

FIRST_SEED = 200  # The learner was developed on other buildings, and on the seeds below this.
HOUR = 3600.0
SLACK = (1.1, 1.5)  # A deadline is so many times the seconds of the robot that knows.


def second_week(done: list[Done]) -> np.ndarray:
    """Return [errand, figure], for the figures of a `Done`."""
    return np.array([one[:6] for one in done[len(done) // 2 :]], float)


def with_deadlines(errands: list[Errand], seconds: np.ndarray) -> list[Errand]:
    return [one._replace(deadline=at) for one, at in zip(errands, seconds, strict=True)]


def compared(world: dict[str, Any], days: int, seed: int) -> dict[str, np.ndarray]:
    """All robots have the same errands, doors and crowds."""
    errands = fortnight(seed, days=days)
    with tempfile.TemporaryDirectory() as folder:
        scenario = load_scenario(busy(Path(folder), world, seed))
        quiet = load_scenario(busy(Path(folder), world, seed, doors=0, crowds=0))

    def carried_out(kind, errands=errands, scenario=scenario) -> list[Done]:
        robot = kind(scenario, seed)
        return [robot.run(errand) for errand in errands]

    done = {
        kind.__name__: carried_out(kind) for kind in (Knowing, ShortestWay, FixedCosts, Learning)
    }
    slack = np.random.default_rng(seed).uniform(*SLACK, len(errands))
    least = np.array([one.seconds for one in done["Knowing"]])
    deadlines = slack * least
    done["hurried"] = carried_out(Learning, with_deadlines(errands, deadlines))

    # Those deadlines give away which doors are shut, and a fair test of a forecast must not.
    trips = np.array([before.goal + one.goal for before, one in pairwise(errands[:1] + errands)])
    usual = slack * [least[trips == trip].mean() for trip in trips]
    done["blind"] = carried_out(Learning, with_deadlines(errands, usual))
    few = errands[: len(errands) // 4]
    done["quiet"] = carried_out(Learning, few, quiet)
    done["quiet and shortest"] = carried_out(ShortestWay, few, quiet)
    weeks = {name: second_week(one) for name, one in done.items()}
    half = len(errands) // 2
    return weeks | {"deadlines": deadlines[half:], "usual": usual[half:]}


def row_of(weeks: dict[str, np.ndarray]) -> list[str]:
    seconds = {name: week[:, 0] for name, week in weeks.items() if week.ndim == 2}
    assert all(week[:, 2].all() for week in weeks.values() if week.ndim == 2)
    lost = [
        (seconds[name] - seconds["Knowing"]).mean()
        for name in ("ShortestWay", "FixedCosts", "Learning")
    ]
    missed = [(seconds[name] > weeks["deadlines"]).mean() for name in ("ShortestWay", "hurried")]
    kept_to = (seconds["Learning"] <= weeks["Learning"][:, 5]).mean()
    return [
        f"{seconds['Knowing'].mean():.0f}",
        *(f"{one:.1f}" for one in lost),
        *(f"{one:.3f}" for one in missed),
        *(f"{(seconds[name] <= weeks['usual']).mean():.3f}" for name in ("ShortestWay", "blind")),
        f"{weeks['blind'][:, 3].mean():.3f}",
        f"{kept_to:.2f}",
        f"{seconds['quiet'].sum() / seconds['quiet and shortest'].sum():.3f}",
    ]


@table(
    "building | the robot that knows: seconds | seconds lost: the shortest way | fixed costs"
    " | accrl | deadlines missed: the shortest way | accrl"
    " | in time for the usual deadline: the shortest way | accrl | its mean `probability`"
    " | within `likely_seconds` | where nothing closes: time over the shortest way's"
)
def fortnight_of_errands(bench: Bench) -> Rows:
    days = 1 if bench.is_quick else 14
    for name, world in BUILDINGS.items():
        runs = bench.each(bench.seeds(FIRST_SEED, 4), compared, world, days)
        yield name, *row_of({key: np.concatenate([one[key] for one in runs]) for key in runs[0]})


def over_ros(door: dict[str, Any], stamps: list[float]) -> list[tuple[bool, float, bool]]:
    """Return for each errand if the door was shut, the metres, and if it took the short way."""
    with tempfile.TemporaryDirectory() as folder:
        file = ring(Path(folder), door)
        with ServingRobot(file, stamps[0] - HOUR) as robot:
            served = list(robot.errands(stamps))
    return [(one.was_shut, one.metres, went_the_short_way(one.path)) for one in served]


@table("the door | errands that count | metres | a robot that knew | ratio | took the right way")
def errands_over_ros(bench: Bench) -> Rows:
    """The robot that knew drives as far as this one does when it goes straight to the goal."""
    monday = first_monday()
    often = [monday + 9 * HOUR + 600 * number + 5 for number in range(12)]
    daily = [monday + (24 * day + hour) * HOUR for day in range(5) for hour in (2, 10, 15, 23)]
    cases = {
        "shut on five errands in six": ({"shut": 5 / 6, "lasts": 600}, often, "7 to 12", 6),
        "shut at night": ({"hours": [NIGHT]}, daily, "those of the fifth day", 4),
    }
    futures = [
        bench.pool.submit(over_ros, door, stamps[: 2 if bench.is_quick else None])
        for door, stamps, *_ in cases.values()
    ]
    for (name, (*_, which, count)), future in zip(cases.items(), futures, strict=True):
        was_shut, metres, is_short = np.array(future.result()).T
        least = [metres[is_short == way].min(initial=np.inf) for way in (False, True)]
        knew = np.where(was_shut, least[0], min(least))[-count:].sum()
        driven = metres[-count:].sum()
        is_right = (was_shut != is_short) & (metres < np.where(was_shut, *least) + 1.5)
        right = f"{is_right[-count:].sum()} of {count}"
        yield name, which, f"{driven:.1f}", f"{knew:.1f}", f"{driven / knew:.2f}", right


def setting_off(seed: int) -> tuple[int, int, list[float]]:
    """Return the doors and the passages, and the seconds in which it sets off for each goal."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        file = depot_with_ten_doors(folder)
        scenario = load_scenario(file)
        model = Experience(scenario.world_info(scenario.settings, "simulator"))
        robot = Learning(scenario, seed, model.building)
        for errand in fortnight(seed, days=3):
            robot.run(errand)
        save_model(model, folder / "model.json")
        start = Pose(*scenario.world.grid.centres[robot.robot.cell], 0.0)
        seconds = []
        with ServingRobot(file, robot.robot.now, "--model", folder, start=start) as serving:
            for mission in ("F(s0 & F(s1 & F s2))", "F(s3 & F s1)", "F s2"):
                serving.skip_to(serving.now)
                seconds.append(serving.send(mission).sets_off)
    return len(scenario.world.schedule.doors), len(robot.building.passages.known), seconds


@table("doors | passages learned | sets off within (s): median | worst")
def ten_doors(bench: Bench) -> Rows:
    doors, passages, seconds = bench.pool.submit(setting_off, FIRST_SEED).result()
    yield doors, passages, f"{np.median(seconds):.2f}", f"{max(seconds):.2f}"
