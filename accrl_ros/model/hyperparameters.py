"""The numbers that tune the planning learner. docs/planning.md has the formulas and symbols."""

from typing import NamedTuple

_ByKind = tuple[float, float, float, float]
"""For three ordinary kinds of cell, and for outliers."""


class Hyperparameters(NamedTuple):
    """They are probabilities, unless a unit is given.

    The prior:
        concentration: c_k, in moves.
        concentration_without_grid: the same where cells share no motion, down to never slipping.
        anomaly_rate: the prior share of outlier cells, of blocked edges and of traps. It is also
            the share of u that a drift leaves to the other edges.
        least_anomaly_rate: no share of outliers is fitted to be less, and no outcome is a greater
            surprise unless its own tries say so.
        outlier_spread: that an outlier's neighbour is one too.
        pseudocount: the moves that are added to each shift of the shared motion.
        least_support: the observations that a pattern needs before others borrow it.
        least_heading: the cells by which an action must move on average, to have a direction.
        prior_steps: what an assumption about a signal or a door is worth, in steps.
        assumed_moves: in which a robot's untried action is taken to have gone where it aims.
        possible, likely, plausible: the least chance of an edge, for that level of trust in it.
        least_slip: a slip that can happen at all is assumed to have this chance or more.
        decisive_odds: at which a hypothesis is taken as a fact.

    Change:
        change_rate: the odds that an action changes between two tries.
        change_window: the latest tries of each action, among which a change is sought.

    The objective:
        time_cost: λ, the share of the mission's probability that a straight move's time is worth.
        widest_map: in cells. On a wider one, time costs less.
        unseen_exit_weight: how many times over the cautious plan counts the chance of an exit.
        optimism: κ, in standard deviations, for one plan after another.

    Exploration:
        epsilon: its range.
        random_share: of all moves.
        settled_gap: the relative gap between the two plans under which they agree.
        stretch: the moves of one, for each cell of the map's width.
        greedy_stretches: how many times as long a greedy one is.
        least_episode: the moves in an episode that the learner ends.
        restart_ratio: how much more a new start must promise.
        spread_weight, model_risk_weight, exit_risk_weight, shared_weight, rest_weight: those of
            the bonus's terms.
        novelty, discovery: the same for an untried action, and for an unknown cell or its labels.
        focus: how fast the spread falls, for each standard deviation behind the best action.
        violation_cost, violation_moves: c_v, and m_v in moves.
        waiting_moves: that a violation counts as, if other signals would have spared it.
        faded: the share of its value at which a try is left for another.
        patience: the moves at a fading try, on a map that is all unvisited.
        task_share: of a simulation's moves, that may go to measuring its tasks.

    A budget of violations:
        warm_up: the share of the moves before the first may be spent.
        share_for_runs: that for which runs have the first claim on one.
        later_risk: β, the weight of the risk of moving on from where an action leads.

    When to plan:
        surprise: a change in a probability that calls for a new plan.
        plan_growth: the share by which the moves grow between two plans.
        refit_growth: the factor by which they grow until the shared motion is fitted afresh.
        least_plan_interval: in moves.
        moves_per_cell: between two plans in a simulation, while they disagree and once they agree.
    """

    concentration: _ByKind = (800.0, 100.0, 20.0, 2.0)
    concentration_without_grid: _ByKind = (10.0, 2.0, 0.3, 0.005)
    anomaly_rate: float = 0.1
    least_anomaly_rate: float = 0.02
    outlier_spread: float = 0.4
    pseudocount: float = 0.01
    least_support: int = 3
    least_heading: float = 0.2
    prior_steps: float = 20.0
    assumed_moves: float = 200.0
    possible: float = 0.004
    likely: float = 0.015
    plausible: float = 0.1
    least_slip: float = 1e-3
    decisive_odds: float = 20.0

    change_rate: float = 1e-5
    change_window: int = 40

    time_cost: float = 5e-5
    widest_map: float = 50.0
    unseen_exit_weight: float = 10.0
    optimism: tuple[float, float, float, float] = (0.3, 0.3, 0.3, 1.3)

    epsilon: tuple[float, float] = (0.3, 0.95)
    random_share: float = 0.02
    settled_gap: float = 0.01
    stretch: float = 6.0
    greedy_stretches: int = 3
    least_episode: int = 5
    restart_ratio: float = 4.0
    spread_weight: float = 60.0
    model_risk_weight: float = 4.0
    exit_risk_weight: float = 0.1
    shared_weight: float = 0.3
    rest_weight: float = 0.03
    novelty: float = 1e-4
    discovery: float = 0.01
    focus: float = 10.0
    violation_cost: float = 1e-4
    violation_moves: float = 20.0
    waiting_moves: float = 1e4
    faded: float = 0.6
    patience: float = 8.0
    task_share: float = 0.05

    warm_up: float = 0.25
    share_for_runs: float = 0.1
    later_risk: float = 0.7

    surprise: float = 0.15
    plan_growth: float = 0.05
    refit_growth: float = 1.5
    least_plan_interval: int = 10
    moves_per_cell: tuple[float, float] = (0.1, 0.5)

    @property
    def decisive(self) -> float:
        """The probability at which a hypothesis is taken as a fact."""
        return self.decisive_odds / (1 + self.decisive_odds)

    @property
    def opening_rate(self) -> float:
        """The chance for each move that a wall opens, which is an unusual kind of change."""
        return self.change_rate * self.anomaly_rate

    @property
    def tries_to_prove(self) -> float:
        """So many show the `least_slip` 19 times in 20, by the rule of three."""
        return 3 / self.least_slip

    @property
    def tries_to_rest(self) -> float:
        """After so many stays, the odds that the next try stays too are decisive."""
        return self.decisive_odds


DEFAULTS = Hyperparameters()
