"""Learning the model checkers' own benchmarks, beside Storm's optimum."""

import tempfile
from pathlib import Path

import numpy as np

import accrl_ros
from benchmark.table import Bench, Rows, table
from testbed.checked_models import EXAMPLES, checked, satisfaction

FIRST_SEED = 100
MOVES = 50_000
MODELS = {  # Each mission reads the same to Storm and to accrl.
    "consensus": ("coin2-2.nm", 'F ("finished" & "all_coins_equal_1")'),
    "CSMA/CD": ("csma2-2.nm", '(! "collision_max_backoff") U "all_delivered"'),
    "wireless LAN": ("wlan0_collide.nm", 'F "twoCollisions"'),
    "FireWire": ("firewire3-0.5.nm", 'F ("elected" & "first")'),
    "leader election": ("leader4.nm", 'F (G "first")'),
}
CHANGES = {  # These fill in constants, and name the state in which the first node leads.
    "wireless LAN": [("COL;", "COL=2;"), ("int TRANS_TIME_MAX;", "int TRANS_TIME_MAX=10;")],
    "FireWire": [('label "elected"', 'label "first" = s1=7;\nlabel "elected"')],
    "leader election": [('label "elected"', 'label "first" = s1=4;\nlabel "elected"')],
}


def learned(file: Path, mission: str, seed: int) -> tuple[float, float]:
    """Return the policy's probability by Storm, and its lower bound."""
    env = accrl_ros.make_env(file)
    policy = accrl_ros.learn(env, mission, moves=MOVES, seed=seed, progress=False)
    with tempfile.TemporaryDirectory() as folder:
        return satisfaction(file, policy, mission, Path(folder)), policy.lower_bound or 0.0


@table(
    "model | states | mission | Storm: the worst policy | the best | accrl: median | worst"
    " | lower bound: median | it holds in"
)
def model_checkers(bench: Bench) -> Rows:
    for name, (file_name, mission) in MODELS.items():
        text = (EXAMPLES / "mdp" / file_name).read_text()
        for old, new in CHANGES.get(name, []):
            text = text.replace(old, new)
        file = bench.scratch / file_name
        file.write_text(text)
        limits = [checked(file, f"P{kind}=? [{mission}]") for kind in ("min", "max")]
        truth, bound = np.array(bench.each(bench.seeds(FIRST_SEED, 4), learned, file, mission)).T
        figures = (
            f"{one:.3f}" for one in (*limits, np.median(truth), truth.min(), np.median(bound))
        )
        states = accrl_ros.make_env(file).observation_space.n
        holds = f"{(bound <= truth + 1e-6).sum()} of {len(truth)}"
        yield name, f"{states:,}", f"`{mission}`", *figures, holds
