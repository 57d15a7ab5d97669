"""Write a world and its mission for the model checkers PRISM and Storm."""

from argparse import ArgumentParser, Namespace
from contextlib import closing

from accrl_ros.cli.options import Outcome, add_scenario, scenario_in
from accrl_ros.util.wording import counted, rounded

_MODEL = "model.prism"
_PROPERTIES = "mission.props"


def add_options(parser: ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--out", metavar="DIR", help="the folder; by default a new one in runs/")
    parser.add_argument("--model", help="export the world that this learned model expects")
    parser.add_argument("--policy", help="export the Markov chain that this policy makes of it")


def run(arguments: Namespace) -> Outcome:
    scenario = scenario_in(arguments)

    from accrl_ros.evaluation.exact import Evaluator
    from accrl_ros.evaluation.prism import Export
    from accrl_ros.model.model_file import load_model
    from accrl_ros.scenario.mission_tables import load_policy
    from accrl_ros.util.files import write_atomically
    from accrl_ros.util.folders import RunFolder
    from accrl_ros.util.progress import phase

    policy = None if arguments.policy is None else load_policy(arguments.policy)
    model = None
    if arguments.model is not None:
        model = load_model(arguments.model, scenario.world_info(scenario.settings, "grid"))
    evaluator = Evaluator(scenario, policy, model)
    with phase("Writing the model"):
        export = Export(scenario, evaluator, policy)
        out = RunFolder(arguments.out, scenario.name, (_MODEL, _PROPERTIES))
        with closing(out), out.writing() as folder:
            for name, lines in ((_MODEL, export.model()), (_PROPERTIES, export.properties())):
                write_atomically(folder / name, "\n".join(lines) + "\n")
    probability = evaluator.satisfaction(policy) if policy else evaluator.best_probability()
    report = {
        "model": str(out.path / _MODEL),
        "properties": str(out.path / _PROPERTIES),
        "states": len(export.states),
        "probability": probability,
    }
    states = counted(len(export.states), "state")
    return report, (
        f"Wrote {report['model']}, with {states}, and {report['properties']}.\n"
        f"A model checker should find the probability {rounded(probability)}."
    )
