"""Every number that tunes the planning learner. docs/planning.md has the formulas and symbols."""

from typing import NamedTuple

_ByKind = tuple[float, float, float, float]
"""For three ordinary kinds of cell, and for outliers."""
_Beta = tuple[float, float]
"""A share is (hits + first) / (cases + second)."""


class Hyperparameters(NamedTuple):
    """Probabilities, unless a unit is given. Work is in edges read."""

    # The prior on one cell.
    concentration: _ByKind = (800.0, 100.0, 20.0, 2.0)  # c_k, in moves
    concentration_without_grid: _ByKind = (10.0, 2.0, 0.3, 0.005)  # down to never slipping
    mixing: _ByKind = (0.0, 0.0, 0.0, 0.5)  # λ_k
    first_frequency: _ByKind = (0.3, 0.3, 0.3, 0.1)
    frequency_prior: _ByKind = (0.6, 0.6, 0.6, 0.2)  # in cells
    least_outliers: float = 0.02
    outlier_spread: float = 0.4  # that an outlier's neighbour is one too
    drifting: float = 0.5  # that an outlier cell has a drift
    drift: float = 0.9  # the share of u that its edge then has
    outlier_actions: tuple[float, float] = (0.01, 0.3)  # the range of their share
    outlier_action_prior: float = 50  # in actions that were ordinary
    first_jammed: float = 0.01  # of outlier actions; a fit that began at 0 would stay there
    jammed_prior: float = 5  # in actions that were not
    first_blocked: float = 0.1
    most_blocked: float = 0.4
    blocked_prior: _Beta = (0.2, 2)
    blocked_into_a_wall: float = 0.8  # for an edge into a cell that another edge found blocked
    trap_prior: _Beta = (0.2, 2)
    # The motion that cells share.
    pooling: _ByKind = (1.0, 1.0, 1.0, 0.01)  # the weight of a cell's moves in it
    first_pooled_moves: float = 5  # the most that one cell adds to the first guess
    first_stay_weight: float = 0.1  # since most stays are blocked moves
    first_smoothing: float = 0.02  # in moves
    smoothing: tuple[float, float] = (0.2, 0.001)  # in moves: at first, and always
    seen_moves: float = 1.5  # a shift with more is no artefact of smoothing
    least_bounce: float = 0.01
    bounce_prior: _Beta = (2, 2)
    cells_to_share_a_leap: int = 3
    most_shifts: int = 25
    cells_to_share_a_mask: int = 3
    unseen_starts: float = 0.1  # in episodes, beyond Good and Turing's estimate
    symmetry_loans: tuple[float, ...] = (1.0, 10.0, 100.0, 1000.0)  # in moves
    symmetry_drift: float = 0.2  # cells a move, for an action to have a heading
    symmetry_moves: float = 3  # that it needs as well
    asymmetry_odds: float = 3.0  # the log odds against an action that is unlike the others
    refit_growth: float = 1.5  # the fit starts afresh when the moves have grown so many times
    fresh_rounds: int = 12  # of expectation and maximisation
    frequency_rounds: int = 15
    wall_rounds: int = 4
    # For each level of trust in an edge, its least probability, and the most of its being blocked.
    possible: float = 0.004
    plausible: float = 0.1
    likely: float = 0.015  # and certain; a rarer slip may belong to a few cells only
    possible_if_blocked: float = 0.9
    likely_if_blocked: float = 0.5
    certain_if_blocked: float = 0.05
    # Change.
    change_rate: float = 1e-5  # the odds that an action changes between two tries
    change_odds: float = 20  # at which a change is taken as a fact
    slight_doubt: float = 0.02  # that a way is newly blocked; any less counts as none
    rarest_outcome: float = 0.02  # no outcome is a greater surprise, unless its own tries say so
    expected_outcome: float = 0.5  # a likelier one is no reason to look for a change
    recent_tries: int = 40  # of each action, among which a change is sought
    fewest_older_tries: int = 5  # before a change in the slips
    opening_rate: float = 1e-6  # for each move, that a wall opens
    opening_with_a_change: float = 0.05  # that it does when a new door is found
    missed_opening: float = 0.3  # that a check finds a way blocked though it is open
    reopening: float = 0.5  # that a door opens within as long again as it has been shut
    shortest_shutting: float = 20  # in moves
    any_opening: float = 0.2  # the worth of one that seems to lead nowhere, if no way is left
    # Signals and tasks.
    signal_prior: float = 0.5  # in steps, for a signal to stay and for it to change
    question_odds: float = 2.0  # against each question that a signal's tree might ask
    inherited_steps: float = 20  # of this source, which halve the weight of another's
    task_failures: float = 0.5  # that the bounds add to those of a task that was tried
    task_share: float = 0.05  # of a simulation's moves, that may go to measuring its tasks
    task_tries: int = 200  # after which a task's chance counts as measured
    waiting_moves: float = 1e4  # that a violation counts as, if other signals would have spared it
    # The objective. Pairs are for the cautious and the optimistic plan.
    time_cost: float = 5e-5  # λ
    widest_map: float = 50  # in cells; on a wider one, a move costs less
    exit_risk_cost: tuple[float, float] = (1e-3, 0.05)  # of passing an exit; the share at rest
    unseen_exit_weight: float = 10.0  # times its probability, in the cautious plan
    optimism: tuple[float, ...] = (0.3, 0.3, 0.3, 1.3)  # κ, in standard deviations, plan by plan
    tolerance: float = 1e-4  # the relative gain that ends policy iteration
    final_tolerance: float = 2e-6
    effort: float = 1e7  # work, after which the next plan goes on iterating
    most_rounds: int = 50  # besides those that give a node its first value
    # Exploration.
    epsilon: tuple[float, float] = (0.3, 0.95)  # its range
    epsilon_per_doubt: float = 100
    random_share: float = 0.02  # of all moves
    risk_slack: float = 1e-3  # by which a random action may be riskier
    stretch: tuple[int, float] = (30, 6)  # moves, and more for each cell of the map's width
    greedy_stretches: int = 3
    settled_stretches: int = 3  # that take the place of one, once little is in doubt
    announced_moves: int = 12  # that a robot is told of ahead
    fewest_steps: int = 5  # in an episode that the learner ends
    restart_ratio: float = 4  # how much more a new start must promise
    spread_weight: float = 60  # w_spread
    focus: float = 10  # how fast the spread falls, for each standard deviation behind the best
    model_risk_weight: float = 4  # w_risk
    exit_risk_weight: tuple[float, float] = (0.1, 1e-6)  # w_exit, and w_proof
    novelty: float = 1e-4  # w_new
    novelty_without_grid: float = 0.01
    shared_weight: float = 0.3  # w_shared
    shared_tries: float = 10  # after which a cell's try says half as much of the shared motion
    rest_weight: float = 0.03  # adds to M_a, until the action is shown to rest
    reading_weight: float = 0.01  # w_labels
    imagined_tries: float = 3  # n_0
    least_room: float = 0.01  # for improvement, even where a plan is at 1
    violation_cost: float = 1e-4  # c_v
    violation_moves: float = 20  # m_v, that a violation counts as
    route_moves: float = 8  # that a route looks ahead, plus the map's width
    route_tolerance: float = 0.01
    faded: float = 0.6  # of a route's value, below which it is found again
    patience: float = 8  # moves at a fading try, on a map that is all unvisited
    nearby_cells: int = 120
    least_leaving: float = 0.02  # of an action that is repeated
    least_way: float = 0.1  # of leaving, for an action to be an alternative
    # A budget of violations.
    risk_averse_moves: float = 1e6  # m_v, while no violation is to be spent
    budgeted_cost: float = 1e-5  # c_v, while one is
    risk_averse_start: float = 0.25  # the share of the moves before the first may be
    kept_for_runs: float = 0.1  # the share of the moves for which runs have the first claim on one
    later_risk: float = 0.7  # β, the weight of the risk of moving on from where an action leads
    most_empty: int = 10  # episodes in a row that the learner ends before a move
    harmless: float = 1e-3  # the risk of a run that is carried out for its own sake
    # The bounds. The 4th worst of 199 is the 2% quantile; fewer worlds make it too noisy.
    worlds: int = 199
    worse_worlds: int = 3
    rarely: float = 1e-7  # a node or an edge that is rarer counts as a failure
    tries_to_prove: int = 3000  # which show a slip of one in a thousand 19 times in 20
    tries_to_rest: int = 20  # in all cells together; with a budget, also where a run ends
    still: float = 0.97  # of staying, for an action to rest
    laps_compared: int = 3  # of a patrol, for the run bound
    lap_effort: float = 3e8  # work for one lap, after which runs under way count as failures
    near_target: float = 0.9  # as a share of it, from where the bound is worked out
    # Goals.
    forecast_effort: float = 1e7  # work, for each move
    assumed_moves: float = 200  # in which an action never tried is taken to have gone where it aims
    assumed_tries: float = 2  # that halve those
    assumed_steps: float = 20  # for which a signal never seen to change is taken to have stayed
    # When to plan. Pairs of work are the most for one move, and the average.
    surprise: float = 0.15  # a change in a probability that calls for a new plan
    plan_growth: float = 0.05  # of the moves, between plans
    fewest_moves: int = 10  # between plans
    moves_per_cell: tuple[float, float] = (0.1, 0.5)  # between simulated plans: in doubt, and not
    little_doubt: float = 0.01
    plan_size: int = 100_000
    route_cells: tuple[int, int] = (5_000, 160)


H = Hyperparameters()
"""Compiled code takes these as constants, so change them only before it is imported."""
