"""What a model holds, as fields of a report."""

from accrl_ros.model.experience import Experience
from accrl_ros.model.signal_model import rules_of
from accrl_ros.model.task_model import Tries
from accrl_ros.training.timing import Timing
from accrl_ros.util.wording import Report


def fields_of(model: Experience | None, timing: Timing) -> Report:
    if model is None:
        return {"model_moves": None, "inherited": False, "changes": [], "signals": [], "tasks": {}}
    return {
        "model_moves": model.clock,
        "inherited": not model.is_all_evidence,
        "changes": _listed_changes(model),
        "signals": _listed_rules(model),
        "tasks": _listed_tasks(model, timing),
    }


def _listed_changes(model: Experience) -> list[Report]:
    fields = ("move", "kind", "cell", "action", "target")
    return [
        {name: getattr(change, name) for name in fields} | {"words": model.describe(change)}
        for change in model.changes
    ]


def _listed_rules(model: Experience) -> list[Report]:
    """In so many of the steps, a signal that was off or on has changed."""
    return [
        {
            "signal": rule.signal,
            "turns": "off" if rule.was_on else "on",
            "when": rule.when,
            "times": round(rule.changes),
            "steps": round(rule.changes + rule.stays),
        }
        for rule in rules_of(model.signals, model.known.signals)
    ]


def _listed_tasks(model: Experience, timing: Timing) -> Report:
    return {
        name: model.tasks.get(name, Tries())._asdict() | {"seconds": timing.of_task(name)}
        for name, *_ in model.known.tasks
    }
