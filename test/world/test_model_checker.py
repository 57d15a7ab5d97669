"""PRISM and JANI files as environments, against published values and Storm's."""

import gymnasium.utils.env_checker
import pytest

pytest.importorskip("stormpy", reason="stormpy 2 needs Python 3.11")

from accrl_ros import InputError, learn, make_env
from testbed.checked_models import EXAMPLES, checked, satisfaction


@pytest.mark.filterwarnings("ignore:.*WARN")
@pytest.mark.parametrize("file", ["die.pm", "die.jani"])
def test_knuth_and_yaos_die_shows_a_six_one_time_in_six(file):
    env = make_env(EXAMPLES / "dtmc" / file, labels={"hit": "s=7 & d=6"})
    gymnasium.utils.env_checker.check_env(env)
    env.reset(seed=0)
    sixes = 0
    for _ in range(3000):
        env.reset()
        terminated = False
        while not terminated:
            _, _, terminated, _, info = env.step(0)
        sixes += "hit" in info["labels"]
    assert sixes / 3000 == pytest.approx(1 / 6, abs=0.02)


@pytest.mark.slow
def test_it_learns_a_benchmark_to_near_storms_optimum_and_its_bound_allows_for_luck(tmp_path):
    file = EXAMPLES / "mdp/coin2-2.nm"
    mission = 'F ("finished" & "all_coins_equal_1")'
    policy = learn(make_env(file), mission, moves=50_000, seed=5)
    truth = satisfaction(file, policy, mission, tmp_path)
    assert 0 < policy.lower_bound < truth
    assert truth > 0.9 * checked(file, f"Pmax=? [{mission}]")


def test_constants_are_asked_for_and_a_bad_file_is_named(tmp_path):
    file = EXAMPLES / "mdp/wlan0_collide.nm"
    with pytest.raises(InputError, match="leaves COL"):
        make_env(file)
    assert make_env(file, constants={"COL": 2, "TRANS_TIME_MAX": 10}).observation_space.n > 100
    (tmp_path / "bad.prism").write_text("mdp module")
    with pytest.raises(InputError, match=r"cannot build .*bad\.prism"):
        make_env(tmp_path / "bad.prism")
    with pytest.raises(InputError, match="cannot read the model"):
        make_env(tmp_path / "gone.jani")


def test_a_label_of_the_users_leaves_the_model_whole():
    assert make_env(EXAMPLES / "mdp/slipgrid.nm", labels={"west": "x=1"}).observation_space.n == 16


@pytest.mark.parametrize("command", ["x=0 -> 0.5:(x'=1) + 0.2:(x'=2)", "true -> (x'=x+1)"])
def test_chances_that_do_not_sum_to_1_and_a_variable_out_of_range_are_refused(tmp_path, command):
    (tmp_path / "bad.nm").write_text(f"mdp module m x:[0..2]; [] {command}; endmodule")
    with pytest.raises(InputError, match="cannot build"):
        make_env(tmp_path / "bad.nm")
