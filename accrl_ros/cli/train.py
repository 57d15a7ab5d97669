"""`accrl train`: a whole run without ROS."""

from contextlib import ExitStack, closing

from accrl_ros.agents.q_learning.learner import QLearner
from accrl_ros.agents.settings import Settings
from accrl_ros.reporting.training_run import PREPARING, Run
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.stepper import Stepper
from accrl_ros.training.trainer import Trainer
from accrl_ros.util.progress import phase
from accrl_ros.util.stopping import Stop
from accrl_ros.util.wording import Report


def train(
    scenario: Scenario, settings: Settings, out: str | None, bag: str | None = None
) -> Report:
    """With a `bag` it records, to that folder or, if that is empty, beside its other files."""
    run = Run(scenario, settings, out)
    learner = run.learner
    trainer: Trainer | Stepper
    with ExitStack() as stack:
        with phase(PREPARING):
            if bag is not None:
                from accrl_ros.bags.moves import Transcript
                from accrl_ros.bags.recording import record

                recording = record(bag, run.folder, scenario.name, scenario.world, "grid")
                bag = str(stack.enter_context(closing(recording)).path)
                trainer = Stepper(scenario, learner, Transcript(recording).add)
            elif isinstance(learner, QLearner):
                trainer = Trainer(scenario, learner)
            else:
                trainer = Stepper(scenario, learner)
        stop = Stop()
        while learner.budget_spent < 1 and not stop.requested:
            trainer.run(min(run.next_snapshot, learner.moves + trainer.moves_between_looks))
            if learner.moves == run.next_snapshot:
                run.take_snapshot()
            run.show_progress()
    return run.finish(trainer.seconds, bag=bag)
