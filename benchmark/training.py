"""`accrl train` beside a bare NumPy Q-learning loop, in turns, as medians of three rounds."""

import statistics
import time

import numpy as np
from common import moves_a_second

TARGETS = {"case1": (100, 36), "case2-50": (2500, 18)}  # cells, and the least ratio
RUNS = [("biased1", 1_000_000), ("biased1", 5_000_000), ("epsilon", 5_000_000)]


def bare_loop(cells: int, moves: int = 200_000) -> float:
    """Moves a second of ε-greedy Q-learning with no automaton, no model and no slips."""
    random = np.random.default_rng(0)
    successor = random.integers(cells, size=(cells, 9))
    values, cell = np.zeros((cells, 9)), 0
    started = time.perf_counter()
    for _ in range(moves):
        action = random.integers(9) if random.random() < 0.4 else values[cell].argmax()
        after = successor[cell, action]
        values[cell, action] += 0.1 * (1.0 + 0.99 * values[after].max() - values[cell, action])
        cell = after
    return moves / (time.perf_counter() - started)


def main() -> None:
    print("| scenario | explore | moves | accrl, moves/s | bare loop, moves/s | ratio | target |")
    print("|---|---|---|---|---|---|---|")
    for scenario, (cells, target) in TARGETS.items():
        for explore, moves in RUNS:
            command = ("train", scenario, "--explore", explore, "--moves", moves)
            rounds = [(moves_a_second(*command), bare_loop(cells)) for _ in range(3)]
            ours, bare = map(statistics.median, zip(*rounds, strict=True))
            ratio = statistics.median(fast / slow for fast, slow in rounds)
            print(
                f"| {scenario} | {explore} | {moves:,} | {ours / 1e6:.1f} million "
                f"| {round(bare, -3):,.0f} | {ratio:.0f} | {target} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
