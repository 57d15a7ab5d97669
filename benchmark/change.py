"""How the planning learner keeps up with doors that shut and open, through `accrl_ros.learn`."""

import logging
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from doors import BOTH, FAR, NEAR, Rooms

CHANGE_AT, HORIZON = 4_000, 500
SEEDS = range(100, 110)  # the learner was developed on seeds below 100
WORLDS = {
    "nine actions": Rooms(),
    "four actions": Rooms(actions="four"),
    "doors three cells wide": Rooms(door_width=3),
    "four more hazards": Rooms(hazards=4),
    "action masks show the doors": Rooms(masks=True),
    "a patrol of both rooms": Rooms(mission="GF g & GF s & G !x"),
}
CHANGES = [(BOTH, 100), (NEAR, 1_000)]  # the doors that are open at first, and the moves after


def measure(rooms: Rooms, at_first: str, moves: int, seed: int) -> tuple[float, bool]:
    """The share of runs that finish, and whether the run bound holds."""
    rooms = rooms._replace(seed=seed)
    policy = rooms.learn(
        lambda move, _: at_first if move < CHANGE_AT else FAR, moves=CHANGE_AT + moves
    )
    return rooms.finishing(policy, FAR), policy.run_bound <= rooms.finishing(policy, FAR, HORIZON)


def main() -> None:
    columns = "median | seeds over 0.9 | the run bound holds in"
    print(f"| world | shut: {columns} | swapped: {columns} |\n" + "|---" * 7 + "|")
    with ProcessPoolExecutor(initializer=logging.disable) as pool:
        for name, rooms in WORLDS.items():
            cells = [name]
            for change in CHANGES:
                shares, holds = zip(*pool.map(partial(measure, rooms, *change), SEEDS), strict=True)
                cells += [f"{statistics.median(shares):.3f}", sum(one > 0.9 for one in shares)]
                cells.append(sum(holds))
            print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
