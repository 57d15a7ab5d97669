"""Keeping a mission's stage as a few steps that lead to it.

Unlike the number of a state, those mean the same to every automaton of the mission, in any node and
any release.
"""

from collections.abc import Collection

from accrl_ros.goals.goal import Past
from accrl_ros.ltl.tables import START, Tables


class Stage:
    """Keeps the list `past` as short as it can. It never comes to a state twice."""

    def __init__(self, mission: Tables, past: Past) -> None:
        self._mission = mission
        self._past = past
        self._states = [START]
        steps = past.copy()
        past.clear()
        for labels in steps:
            self.read(labels)

    def read(self, labels: Collection[str]) -> bool:
        """Take in a step. Returns whether the stage is another.

        A violation is no stage. It ends the run, unless that is leaving a forbidden place.
        """
        states = self._states
        state = self._mission.after(states[-1], labels)
        if state == states[-1] or self._mission.violated[state]:
            return False
        if state in states:
            steps = states.index(state)
            del states[steps + 1 :]
            del self._past[steps:]
        else:
            states.append(state)
            self._past.append(sorted(labels))
        return True
