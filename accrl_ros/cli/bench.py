"""Compare the paper's methods."""

from argparse import ArgumentParser, Namespace

from accrl_ros.cli.options import Outcome, add_scenario, given


def add_options(parser: ArgumentParser) -> None:
    parser.epilog = (
        "Without a SCENARIO it runs the paper's four cases on three sizes, which takes some hours "
        "of one core. The same command resumes after an interruption."
    )
    add_scenario(parser, "scenarios", nargs="*")
    parser.add_argument("--quick", action="store_true", help="a small bench of about a minute")
    parser.add_argument("--strategies", action="append", metavar="A,B", help="default: all")
    parser.add_argument("--seeds", type=int, metavar="N", help="default: 5")
    parser.add_argument("--episodes", type=int, help="default: 10,000 to 100,000, by the cells")
    parser.add_argument("--moves", type=int, help="a budget in moves, in place of episodes")
    parser.add_argument("--jobs", type=int, metavar="N", help="processes; default: one a core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    parser.add_argument("--out", metavar="DIR", help="default: runs/bench, or runs/bench-quick")


def run(arguments: Namespace) -> Outcome:
    from accrl_ros.evaluation.bench.experiment import experiment_for
    from accrl_ros.reporting.bench import bench

    asked = given(arguments, ("scenarios", "strategies", "seeds", "episodes", "moves", "quick"))
    return bench(experiment_for(**asked), arguments.out, arguments.jobs, arguments.scheduler)
