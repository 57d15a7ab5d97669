"""A whole replay: from bags to a verdict, a policy if they hold moves, and the report."""

import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from accrl_ros.agents.settings import Settings
from accrl_ros.bags import messages
from accrl_ros.bags.moves import note_of
from accrl_ros.bags.opening import open_bags
from accrl_ros.bags.pose_choice import Asked, choose_poses
from accrl_ros.bags.positions import Positions
from accrl_ros.bags.reading import Bag
from accrl_ros.evaluation.replay.building import learn_the_building
from accrl_ros.evaluation.replay.events import Events
from accrl_ros.evaluation.replay.following import episode_starts, follow_moves, follow_poses
from accrl_ros.evaluation.replay.goals import RecordedGoals
from accrl_ros.evaluation.replay.monitor import RecordingMonitor, Shown
from accrl_ros.evaluation.routes import NoPath
from accrl_ros.model.world_info import SourceKind
from accrl_ros.reporting.page import page
from accrl_ros.reporting.page.contents import Contents
from accrl_ros.reporting.spreadsheet import write_csv
from accrl_ros.reporting.summary import describe_files, describe_run, describe_verdict
from accrl_ros.scenario.loading import Scenario, scenario_of
from accrl_ros.scenario.spec import ScenarioSpec
from accrl_ros.training.protocol import RecordedOrder
from accrl_ros.util.errors import CutShort, InputError
from accrl_ros.util.escaping import as_lines, escaped
from accrl_ros.util.files import write_stored
from accrl_ros.util.folders import OF_A_VERDICT, RunFolder
from accrl_ros.util.progress import phase
from accrl_ros.util.stopping import Stop, is_stopping
from accrl_ros.util.wording import Report

if TYPE_CHECKING:
    from accrl_ros.reporting.offline_run import OfflineRun


@dataclass(frozen=True)
class Request:
    """`learn` is None to learn if there are moves. `run` is None to tell the last."""

    bags: Sequence[str]
    settings: Settings
    edge_margin: float
    poses: Asked
    learn: bool | None = None
    out: str | None = None
    run: int | None = None


def replay(spec: ScenarioSpec, request: Request) -> tuple[Report, str]:
    """Returns the report, and the same in words."""
    with ExitStack() as folders:
        return _replay(spec, request, folders)


def _replay(spec: ScenarioSpec, request: Request, folders: ExitStack) -> tuple[Report, str]:
    scenario = scenario_of(spec)
    monitor = RecordingMonitor(scenario, request.run)
    report: Report = {"scenario": scenario.name, "mission": scenario.automaton.formula.text}
    report |= dict.fromkeys(("pose_topic", "base_frame", "chosen", "frame", "doubt"))
    report |= dict.fromkeys(("poses", "poses_off_the_map", "poses_dropped"), 0)
    bags: list[Bag] = []
    unknown: list[str] = []
    reading = phase("Reading the recording", lambda: f"{sum(bag.read for bag in bags):,} messages")
    with ExitStack() as stack, reading:
        bags += stack.enter_context(open_bags(request.bags))
        with_moves = [bag for bag in bags if bag.topics_of(messages.OBSERVATION)]
        if request.learn and not with_moves:
            raise InputError(
                f"{bags[0].title} has no moves to learn from: poses do not say which action was "
                "taken. `--record` makes a bag that has them"
            )
        source, is_true_world = _origin(with_moves, scenario)
        will_learn = with_moves and request.learn is not False
        run = None
        if will_learn:
            try:
                run = _begin_run(scenario, request, source)
                folders.callback(run.folder.close)
            except NoPath as error:
                if request.learn:
                    raise
                with_moves[0].warn_once(f"it is judged, but nothing is learned, since {error}")
        order = RecordedOrder()
        asked = request.poses
        for bag in bags:
            with _about(bag):
                is_one_run = bool(asked.pose_topic or asked.base_frame) or bag not in with_moves
                needs_the_path = source != "grid" and _needs_the_path(scenario)
                episodes = episode_starts(bag) if needs_the_path and not is_one_run else []
                goals = RecordedGoals(bag, scenario)
                positions = None
                if is_one_run:
                    positions = _positions_in(bag, spec, asked)
                elif episodes:
                    with suppress(InputError):  # Without usable poses, its observations serve.
                        positions = _positions_in(bag, spec, asked)
                if bag in with_moves and (run or not positions):
                    learn = run.hear if run else None
                    has_signals = _has_signals(bag, spec)
                    if run:
                        run.recorded.has_signals = has_signals
                    follow_moves(bag, order, scenario, None if positions else monitor, goals, learn)
                    if run and run.recorded.model.building:
                        learn_the_building(bag, run.recorded.model.building)
                if positions and not is_stopping():
                    events = Events(bag, spec, positions.source.topic)
                    unknown = events.unknown
                    report["chosen"] = positions.reason or None
                    report |= follow_poses(
                        bag, positions, events, monitor, request.edge_margin, goals, episodes
                    )
        if monitor.playback is None and is_stopping():
            raise CutShort("stopped before the first episode")
        if monitor.playback is None:
            raise InputError(f"{bags[0].title} does not hold the beginning of any episode")
        report |= {"bags": list(request.bags), "cut_short": any(bag.is_damaged for bag in bags)}
        is_interrupted = is_stopping()
        report["warnings"] = [*scenario.automaton.formula.warnings]
        report["warnings"] += [words for bag in bags for words in bag.warnings]
    shown = monitor.conclude()
    if shown.playback is not monitor.playback:  # The poses' doubt is about the last run.
        report["doubt"] = (shown.report["violation"] or {}).get("doubt")
    report |= shown.report
    report["doubt"] = report["doubt"] or _doubt_for_lack_of(unknown, report)
    return _conclude(report, monitor, shown, run, request, is_true_world, is_interrupted)


def _needs_the_path(scenario: Scenario) -> bool:
    """The cells of a robot's episodes do not show where it was against a drawn shape.

    But only its observations show the steps, for a mission that counts those.
    """
    return bool(scenario.world.drawn) and scenario.automaton.formula.ignores_repeats


def _positions_in(bag: Bag, spec: ScenarioSpec, asked: Asked) -> Positions:
    return Positions(bag, choose_poses(bag, asked), asked.map_frame, bool(spec.map))


def _doubt_for_lack_of(unknown: list[str], report: Report) -> str | None:
    """A violation rests only on the part of the mission that it broke."""
    violation = report["violation"]
    formula = violation["part"] if violation else report["mission"]
    for name in unknown:
        if re.search(rf"(?<![a-z0-9_]){re.escape(name)}(?!\w)", formula):
            return f"the recording does not tell of {name}"
    return None


def _origin(bags: Sequence[Bag], scenario: Scenario) -> tuple[SourceKind, bool]:
    """What made the moves, and whether that was the scenario's own simulated world."""
    grid = scenario.world.grid
    sources = set[SourceKind]()
    is_true_world = True
    for bag in bags:
        with _about(bag):
            if (note := note_of(bag)) and note.grid != (grid.rows, grid.columns):
                raise InputError(
                    "it is of another world: it has {} × {} cells, and this one {} × {}".format(
                        *note.grid, grid.rows, grid.columns
                    )
                )
        sources.add(note.source if note else "robot" if bag.topics_of(*messages.POSES) else "grid")
        is_true_world &= note is not None and note.world == scenario.world.digest
    if len(sources) > 1:
        raise InputError(
            "the bags mix simulated and real moves. Replay the simulated ones first, and give "
            "their model.json as --model, so that the real ones outweigh them"
        )
    return (sources.pop() if sources else "grid"), is_true_world


def _has_signals(bag: Bag, spec: ScenarioSpec) -> bool:
    note = note_of(bag)
    if lacking := [name for name in spec.signals if note and name not in note.signals]:
        bag.warn_once(
            f"it was recorded without the signal {lacking[0]}, which counts as off; nothing is "
            "learned of the signals from it"
        )
    return not lacking


def _begin_run(scenario: Scenario, request: Request, source: SourceKind) -> "OfflineRun":
    from accrl_ros.reporting.offline_run import OfflineRun  # which loads numba

    run = OfflineRun(scenario, request.settings, request.out, source)
    Stop()  # From here on there is something to lose. A request ends the reading.
    return run


def _conclude(
    report: Report,
    monitor: RecordingMonitor,
    shown: Shown,
    run: "OfflineRun | None",
    request: Request,
    evaluate: bool,
    is_interrupted: bool,
) -> tuple[Report, str]:
    """Write the files, and return the whole report with its words."""
    scenario = shown.scenario
    words = describe_verdict(report)
    if report["pose_topic"]:
        words = f"{_describe_poses(report)}\n{words}"
    caveats = "".join(f"\nWarning: {escaped(one)}" for one in report["warnings"])  # for the page
    if run:
        run.preface = words + caveats
        is_for_the_policy = scenario.automaton.formula.text == run.scenario.automaton.formula.text
        run.playback = shown.playback if is_for_the_policy else None
        with run.folder.writing() as folder:
            learned = run.write_files(folder, evaluate, interrupted=is_interrupted)
            # There `laps` is a chance, and here a count.
            report = learned | {"chance_of_laps": learned.get("laps")} | report
            _write_verdict(report, folder)
        return report, f"{words}\n{describe_run(learned)}"
    words = f"Mission: {escaped(report['mission'])}\n{words}"
    contents = Contents(scenario.name, words + caveats, scenario.world, scenario.automaton)
    contents.violations = monitor.violations
    contents.playback = shown.playback
    out = RunFolder(request.out, scenario.name, OF_A_VERDICT)
    report["report"] = str(out.path / page.FILE)
    with closing(out), out.writing() as folder:
        page.write_page(contents, folder / page.FILE)
        _write_verdict(report, folder)
    return report, "\n".join([words, *describe_files(report)])


def _write_verdict(report: Report, folder: Path) -> None:
    write_csv(folder / "visits.csv", report["entries"], ("region", "time", "x", "y"))
    write_csv(folder / "runs.csv", map(_row_of, report["runs"]))
    write_stored(folder / "replay.json", "replay", 1, report)


def _row_of(run: Report) -> Report:
    violation = run["violation"] or {}
    row = {name: run[name] for name in ("run", "begin", "end", "mission", "verdict", "laps")}
    row |= {f"violation_{name}": violation.get(name) for name in ("part", "time", "x", "y")}
    return row | {"wrong_way": len(run["wrong_way"])}


def _describe_poses(report: Report) -> str:
    words = f"Poses:   {report['poses']:,}"
    if report["base_frame"]:
        words += f" of {report['base_frame']}"
    words += f" on {report['pose_topic']}, in the frame '{report['frame']}'"
    if report["poses_off_the_map"]:
        words += f", {report['poses_off_the_map']:,} of them off the map"
    if report["poses_dropped"]:
        words += f"; {report['poses_dropped']:,} more dropped"
    lines = [words]
    if report["chosen"]:
        lines.append(f"Chosen:  {report['chosen']}")
    return as_lines(lines)


@contextmanager
def _about(bag: Bag) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"the bag {bag.title}: {error}") from None
