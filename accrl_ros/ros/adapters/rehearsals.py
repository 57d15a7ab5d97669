"""Telling a real robot from a rehearsal, where both could be meant by `run_mission`.

Each serves goals under a name of its own. While it is alone, it also does under the plain name.
"""

from pathlib import PurePosixPath

from accrl_ros.ros.isolation import REHEARSAL
from accrl_ros.ros.node import BLOCKED_MOVES, CHANGES, RUN_MISSION, BaseNode

REAL = "real"
BOTH = frozenset([REAL, REHEARSAL])


def own_action(namespace: str, which: str) -> str:
    """Return the name that only the REAL robot of a namespace serves, or only its REHEARSAL."""
    if which == REHEARSAL:
        return str(PurePosixPath(namespace, REHEARSAL, RUN_MISSION))
    # The other order would give the name of a robot whose namespace is called "real".
    return str(PurePosixPath(namespace, RUN_MISSION, REAL))


def running_in(node: BaseNode, namespace: str) -> set[str]:
    """Return those of REAL and REHEARSAL whose robot node or learner has been discovered."""
    spaces = {REAL: PurePosixPath(namespace), REHEARSAL: PurePosixPath(namespace, REHEARSAL)}
    return {
        which
        for which, space in spaces.items()
        if any(node.count_publishers(str(space / topic)) for topic in (BLOCKED_MOVES, CHANGES))
    }


def why_ambiguous(namespace: str) -> str:
    return (
        f"both a real robot and a rehearsal run in the namespace {namespace}; choose one with "
        f"`accrl send --to {REAL}` or `--to {REHEARSAL}`, or send the goal to "
        f"{own_action(namespace, REAL)} or {own_action(namespace, REHEARSAL)}"
    )
