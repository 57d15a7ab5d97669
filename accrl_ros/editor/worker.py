"""The process of a `Learning`: `accrl train` on a draft, which tells how it goes in JSON lines."""

import json
import sys
import threading
from pathlib import Path
from typing import Any

from accrl_ros.util.errors import InputError
from accrl_ros.util.process import end_with_parent
from accrl_ros.util.progress import current_phase

_RUNS = 20
_PERIOD = 0.2  # seconds


def _learn(path: Path, text: str, folder: Path) -> dict[str, Any]:
    from accrl_ros.agents.policy import Policy
    from accrl_ros.ltl.stages import stage_names
    from accrl_ros.reporting.page.floor import frames_of
    from accrl_ros.reporting.page.training import simulated_run
    from accrl_ros.reporting.summary import condition_of, describe_run
    from accrl_ros.reporting.training_run import train
    from accrl_ros.scenario.loading import scenario_of
    from accrl_ros.scenario.spec import build_spec, parse_scenario
    from accrl_ros.util.wording import rounded

    scenario = scenario_of(build_spec(path, parse_scenario(text, path)[0], {}))
    report = train(scenario, scenario.settings, str(folder), bag=None)
    policy = Policy.load(report["policy"])
    first = scenario.settings.seed
    return {
        "probability": rounded(report["satisfaction"]),
        "optimum": rounded(report["optimum"]),
        "condition": condition_of(report),
        "words": describe_run(report, files=False),
        "stages": stage_names(scenario.automaton),
        "runs": [frames_of(simulated_run(scenario, policy, first + n)) for n in range(_RUNS)],
    }


def _tell(state: str, **fields: Any) -> None:
    print(json.dumps({"state": state, **fields}), flush=True)


def _tell_progress(done: threading.Event) -> None:
    while not done.wait(_PERIOD):
        if now := current_phase():
            _tell("learning", **dict(zip(("phase", "share", "detail"), now, strict=True)))


def main(job: Path) -> None:
    end_with_parent()
    path, text = json.loads(job.read_text())
    teller = threading.Thread(target=_tell_progress, args=[done := threading.Event()], daemon=True)
    teller.start()
    try:
        state = "done"
        fields = _learn(Path(path), text, job.parent)
    except (InputError, OSError, MemoryError) as error:
        state = "failed"
        fields = {"error": str(error) or "out of memory"}
    done.set()
    teller.join()
    _tell(state, **fields)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
