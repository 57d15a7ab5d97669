"""What the page shows of a draft's mission, all of which `accrl check` would say."""

import functools
import threading
from contextlib import suppress
from typing import Any

from accrl_ros.editor.draft import Draft
from accrl_ros.editor.notes import collected_warnings, for_the_page
from accrl_ros.ltl.formula import Formula
from accrl_ros.ltl.names import written
from accrl_ros.ltl.reading import MisspeltError
from accrl_ros.ltl.source import MissionSource
from accrl_ros.ltl.tokens import WORD
from accrl_ros.reporting.check import check_report, describe_example, describe_starts
from accrl_ros.reporting.page.floor import fatal_regions
from accrl_ros.scenario.loading import set_up
from accrl_ros.scenario.patterns import PATTERNS, formula_of
from accrl_ros.scenario.spec import ScenarioSpec, mission_of
from accrl_ros.util.errors import InputError

_spot = threading.Lock()  # it is for one thread at a time
_Names = tuple[tuple[str, str], ...]


def mission_text(draft: Draft) -> str | None:
    """Patterns are shown as a formula. None for an automaton, and for patterns that make none."""
    content = draft.content
    names = set(content.names)
    for known in () if content.automaton else (names, names | set(_texts_in(content.demands))):
        with suppress(InputError):  # the second try is for a region that is gone
            return unbroken(formula_of(content.demands, known, is_plain=True))
    return None


@functools.lru_cache(1)  # each is read among all the others
def offered_names(names: _Names) -> list[tuple[str, str, str]]:
    """Each with its kind, and as a mission has to spell it."""
    known = dict(names)
    return [(name, kind, written(name, known)) for name, kind in names]


def unbroken(formula: str) -> str:
    return " ".join(formula.splitlines()).strip()


def with_pattern(draft: Draft, pattern: str, chosen: list[str]) -> str:
    """The mission and a pattern as well, with as little changed as their meaning allows."""
    if pattern in PATTERNS and PATTERNS[pattern].keys and len(chosen) != 2:
        raise InputError(f"the pattern {pattern} takes two names")
    if (old := mission_text(draft)) is None:
        raise InputError("a pattern can only be added to a formula; type one first")
    names = tuple(draft.content.names.items())
    new = formula_of({pattern: chosen}, set(dict(names)), is_plain=True)
    if not old:
        return new
    with _spot:
        return _conjunction(old, new, names)


def _conjunction(old: str, new: str, names: _Names) -> str:
    """Spot prints equal formulas alike only while it holds both."""
    try:
        careful = f"({_formula(old, names).text}) & {new}"
    except InputError:
        return f"{old.rstrip('& ')} & {new}"
    meant = _formula(careful, names)
    for text in (f"{old} & {new}", f"({old}) & {new}"):
        with suppress(InputError):
            if (read := _formula(text, names)).text == meant.text and not read.warnings:
                return text
    return careful


def check(draft: Draft, spec: ScenarioSpec | None) -> dict[str, Any]:
    """Without a world, there are only the mission's words."""
    view: dict[str, Any] = {"words": [], "error": None, "runs": {}, "fatal": [], "starts": None}
    with _spot, collected_warnings() as warnings:
        try:
            _fill_in(view, draft, spec)
        except InputError as error:
            view["error"] = _placed(error)
    view["isEmpty"] = draft.content.demands == [""]
    return view | {"warnings": [for_the_page(one, draft.path) for one in warnings]}


def _fill_in(view: dict[str, Any], draft: Draft, spec: ScenarioSpec | None) -> None:
    names = tuple(draft.content.names.items())
    formula = _formula(mission_of(draft.content, draft.path.parent), names)
    view["words"] = [part.words for part in formula.parts]
    if spec is None:
        return
    given = draft.content.rules
    rules = formula_of(given, set(draft.content.names)) if given else ""
    scenario = set_up(spec.path, spec.world, formula, spec.named_starts, spec.settings, rules)
    view["words"] = [part.words for part in scenario.automaton.formula.parts]
    report = check_report(scenario, spec)
    world = spec.world
    view |= {"fatal": fatal_regions(world, scenario.automaton), "starts": describe_starts(report)}
    for kind in ("satisfying", "violating"):
        run = report[f"{kind}_run"]
        points = world.grid.centres[run["cells"] + run["loop"]].round(3).tolist() if run else []
        view["runs"][kind] = {"points": points, "words": describe_example(run, world)}


@functools.lru_cache(1)  # with its automaton, for while regions are moved
def _formula(source: MissionSource, names: _Names) -> Formula:
    regions, signals, tasks = (
        [name for name, its_kind in names if its_kind == kind]
        for kind in ("region", "signal", "task")
    )
    return Formula(source, regions, signals=signals, tasks=tasks)


def _placed(error: InputError) -> dict[str, Any]:
    """`place` is the formula in three pieces, of which the second is at fault."""
    if not isinstance(error, MisspeltError):
        return {"words": str(error), "place": None}
    text = error.text
    at = error.at
    end = word.end() if (word := WORD.match(text, at)) else at + 1
    return {"words": error.trouble + error.hint, "place": [text[:at], text[at:end], text[end:]]}


def _texts_in(given: Any) -> list[str]:
    if isinstance(given, str):
        return [one.strip() for one in given.split(",")]
    parts = [*given, *given.values()] if isinstance(given, dict) else given
    return [text for part in parts for text in _texts_in(part)]
