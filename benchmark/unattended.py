"""A simulated week of deliveries, with a battery, doors, people and kills."""

import tempfile
from pathlib import Path

from accrl_ros.training.checkpoint import CHECKPOINT
from benchmark.table import Bench, Rows, table
from testbed.week_at_work import Week

DAY = 86_400.0
SEED = 100


def worked(goals: int, kills: int, days: float) -> list[tuple[str, object]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        week = Week(folder, SEED, goals, kills, days * DAY)
        shares = [0.3, 0.6, 0.99]
        sizes = []
        while week.work():
            if len(sizes) < len(shares) and len(week.sent) >= shares[len(sizes)] * goals:
                file = folder / CHECKPOINT
                checkpoint = file.stat().st_size if file.exists() else 0
                pages = int(Path("/proc/self/statm").read_text().split()[1])
                sizes.append((pages / 256, checkpoint / 1e3))
    results = [result for goal, result in week.results.values() if goal.kind == "sent"]
    completed = [result for result in results if result.message.startswith("completed")]
    charges = sum(goal.kind == "rule" for goal, _ in week.results.values())
    in_doubt = week.kills_in_a_task
    repeated = week.repeated
    memory, checkpoints = zip(*sizes, strict=True)
    return [
        ("goals accepted", f"{len(week.sent):,}"),
        ("lost", week.lost),
        ("completed", f"{len(completed):,}"),
        ("of those, late", sum(not result.has_succeeded for result in completed)),
        ("of those, with a task undone", week.undone),
        ("kills", week.kills),
        ("of those, in a call that is not repeatable", in_doubt.total() - in_doubt["photo"]),
        ("of those, in one that is", in_doubt["photo"]),
        ("questions to a person", week.asked),
        ("tasks done twice: not repeatable", repeated.total() - repeated["photo"]),
        ("tasks done twice: repeatable", repeated["photo"]),
        ("moves that broke a rule", week.body.broken_rules),
        ("runs to charge", charges),
        ("the battery at its lowest", f"{week.body.lowest:.1%}"),
        ("MB of memory after 30%, 60% and 99%", ", ".join(f"{one:.0f}" for one in memory)),
        ("kB of the checkpoint then", ", ".join(f"{one:,.0f}" for one in checkpoints)),
    ]


@table("what | how many")
def week_at_work(bench: Bench) -> Rows:
    terms = (20, 2, 0.2) if bench.is_quick else (1000, 20, 7.0)
    yield from bench.pool.submit(worked, *terms).result()
