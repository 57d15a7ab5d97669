"""What the report says of a run of learning."""

from accrl_ros.agents.interface import Learner
from accrl_ros.agents.policy import Policy
from accrl_ros.evaluation.exact import Evaluator
from accrl_ros.evaluation.playback import Frame, Playback
from accrl_ros.ltl.tracker import Tracker
from accrl_ros.model.changes import latest_by_place
from accrl_ros.reporting.page.contents import Chances, Chart, Contents
from accrl_ros.reporting.page.layers import memories_of
from accrl_ros.scenario.loading import Scenario
from accrl_ros.training.callbacks import Snapshot
from accrl_ros.training.loop import TrainingLoop
from accrl_ros.util.wording import Report, rounded, rounded_down
from accrl_ros.world.environment import GridEnv

_LAPS_SHOWN = 2
_MOST_MOVES_SHOWN = 2000


def contents_of(
    scenario: Scenario,
    loop: TrainingLoop[Learner],
    snapshots: list[Snapshot],
    report: Report,
    evaluator: Evaluator | None,
) -> Contents:
    """The last snapshot is the end. There is an `evaluator` if the scenario's world is true."""
    learner = loop.agent
    policy = snapshots[-1].policy
    contents = Contents(scenario.name, "", scenario.world, scenario.automaton, policy)
    contents.learned = learner.informed()
    contents.violations = loop.counts.violated_in
    contents.outcomes = learner.outcomes()
    if model := learner.model:
        contents.changes = [(one, model.describe(one)) for one in latest_by_place(model.changes)]
    contents.passages = report["passages"]
    contents.slow_stretches = report["slow_stretches"]
    levels = {}
    if (bound := report["lower_bound"]) is not None:
        levels[f"95% lower bound at the end, {rounded_down(bound)}"] = bound
    curves = {}
    if evaluator:
        figures = evaluator.figures(policy)
        contents.memories = figures.memories
        contents.chances = Chances(figures.by_stage, "exactly")
        contents.playback = simulated_run(scenario, policy, learner.settings.seed)
        curves["the policy, exactly"] = report["curve"]
        levels[f"optimum, {rounded(report['optimum'])}"] = report["optimum"]
    elif learner.online:
        estimates = learner.online.plan.greedy.value
        by_stage = estimates[memories_of(scenario.automaton, policy)].clip(0, 1)
        contents.chances = Chances(by_stage, "as the learner estimates it")
        points = [(one.moves, one.expected or 0.0) for one in snapshots]
        curves["the learner's own estimate"] = points
    if curves:
        contents.charts.append(Chart("Probability of success", curves, levels))
    so_far = [(one.moves, float(one.violations)) for one in snapshots]
    contents.charts.append(Chart("Violations while learning", {"so far": so_far}, {}, False))
    return contents


def simulated_run(scenario: Scenario, policy: Policy, seed: int) -> Playback:
    """The first that the seed gives, however it ends."""
    playback = Playback("One simulated run of the saved policy, from a random start.", "moves")
    env = GridEnv(scenario.world, scenario.starts)
    tracker = Tracker(scenario.automaton)
    cell, info = env.reset(seed=seed)
    memory = policy.start
    terminal = False
    centres = scenario.world.grid.centres
    for move in range(_MOST_MOVES_SHOWN + 1):
        verdict = tracker.read(info["labels"], terminal)
        x, y = centres[cell].tolist()
        playback.add(Frame(move, x, y, tracker.state, verdict, scenario.world.passing(env.labels)))
        if verdict != "pending" or tracker.laps >= _LAPS_SHOWN:
            break
        memory, action = policy.act(memory, cell, env.labels, scenario.world.offered[cell])
        cell, _, terminal, _, info = env.step(action)
    return playback
