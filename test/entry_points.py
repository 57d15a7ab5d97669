"""Learns through every entry point with fixed seeds, and prints what came of it as JSON.

It runs as a program, since the order in which Spot numbers a mission's states depends on what the
process has read before. With `--write` it replaces test/data/seeds.json, for a change that is
meant to alter what a seed gives.
"""

import contextlib
import csv
import hashlib
import io
import json
import sys
from pathlib import Path

import gymnasium

import accrl_ros
from accrl_ros import cli

DATA = Path(__file__).parent / "data"
SCENARIOS = {
    "room": "mission: F(a & F b) & G !x\nworld: {layout: 'a.x..\n\n  .....\n\n  .#..b'}",
    "other": "mission: F a & G !b\nworld: {layout: 'a....\n\n  ..bb.\n\n  .#bb.'}",
    "traps": "mission: F(a & b) & F G c\nworld: {grid: [3, 3], absorbing: [6, 8]}\n"
    "regions: {a: [0, 1], b: [1, 2], c: [8]}\nlearning: {labels: discovered, horizon: 20}",
}
COMMANDS = [
    "train room.yaml --moves 400 --seed 1 --record planning",
    "train room.yaml --target 0.7",
    "train traps.yaml --episodes 40",
    "train room.yaml --learner paper --moves 600 --horizon 25 --record paper",
    "train case1 --moves 30000 --seed 2",
    "train room.yaml --explore ucb1 --episodes 50",
    "train room.yaml --explore line-search --start-state random --tolerance 0.05 --horizon 30",
    "train traps.yaml --translation ldba --episodes 200",
    "train room.yaml --learner model-based --moves 3000",
    "replay planning --scenario room.yaml",
    "replay planning --scenario other.yaml",
    "replay paper --scenario other.yaml --learner paper --horizon 10",
    "sim room.yaml --moves 400 --seed 1",
    "sim traps.yaml --translation ldba --episodes 200",
]
BENCH = "bench room.yaml --strategies biased2,boltzmann,planning --quick --seeds 1 --jobs 1"
LAKE = {5: {"hole"}, 7: {"hole"}, 11: {"hole"}, 12: {"hole"}, 15: {"goal"}}


class LateLabel(gymnasium.Wrapper):
    """Its label `Goal` changes how the mission `F Goal` is read."""

    def step(self, action):
        cell, *rest, _ = super().step(action)
        return cell, *rest, {"labels": ["Goal"] * (cell == 3)}


def run(command):
    with contextlib.redirect_stdout(io.StringIO()) as output:
        cli.run([*command.split(), "--json"])
    return json.loads(output.getvalue())


def digest(file, key):
    return hashlib.sha256(json.dumps(json.loads(Path(file).read_text())[key]).encode()).hexdigest()


def outcome(report):
    found = {name: report[name] for name in ("moves", "episodes", "violations", "interrupted")}
    found["policy"] = digest(report["policy"], "rankings")[:16]
    found["model"] = report["model"] and digest(report["model"], "visited")[:16]
    found["lower_bound"] = report["lower_bound"] and round(report["lower_bound"], 4)
    found["curve"] = " ".join(f"{moves}:{chance:.4f}" for moves, chance in report["curve"])
    return found


def learned(env, mission, **arguments):
    accrl_ros.learn(env, mission, moves=500, seed=3, **arguments).save("learned.json")
    return digest("learned.json", "rankings")[:16]


def main(with_ros):
    for name, text in SCENARIOS.items():
        Path(f"{name}.yaml").write_text(text)
    reports = {line: run(line) for line in COMMANDS if with_ros or not line.startswith("sim")}
    seeds = {line: outcome(report) for line, report in reports.items()}
    for learner in ("planning", "paper"):
        lake = gymnasium.make("FrozenLake-v1", max_episode_steps=15)
        told = {"learner": learner, "labels": LAKE, "grid": (4, 4)}
        seeds[f"learn, {learner}"] = learned(lake, "!hole U goal", **told)
        seeds[f"learn, {learner}, late label"] = learned(LateLabel(lake), "F Goal", learner=learner)
    reports[BENCH] = run(BENCH)
    rows = csv.DictReader(Path(reports[BENCH]["folder"], "curves.csv").read_text().splitlines())
    columns = ("episodes", "moves", "violations", "satisfaction", "mean_return")
    seeds[BENCH] = [" ".join(f"{float(row[name] or 0):.6g}" for name in columns) for row in rows]
    for line in ("check room.yaml", "evaluate case3"):
        reports[line] = run(line)
    return {"seeds": seeds, "reports": reports}


if __name__ == "__main__":
    results = main(with_ros="--without-ros" not in sys.argv)
    if "--write" in sys.argv:
        (DATA / "seeds.json").write_text(json.dumps(results["seeds"], indent=1) + "\n")
    else:
        print(json.dumps(results))
