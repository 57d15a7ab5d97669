"""Having Spot make a deterministic automaton, within limits.

A few words of LTL can cost Spot years, and it cannot be interrupted. So all but small ones run in
a child process, which the system ends at the limits.
"""

import contextlib
import faulthandler
import os
import resource
import signal
from collections.abc import Callable, Collection
from typing import Any

from accrl_ros.ltl.library import buddy, spot
from accrl_ros.ltl.tables import MOST_STATES, USE_A_DEADLINE, too_many_states
from accrl_ros.util.errors import InputError
from accrl_ros.util.process import end_with_parent

SECONDS = 10
_SECONDS_VARIABLE = "ACCRL_TRANSLATION_SECONDS"
_MEMORY = 2 * 2**30
_SMALL = 10  # temporal operators, and atoms
_EPSILON = "epsilon"
_FEW_STEPS = 9
_MANY_REGIONS = "Its work doubles with each region of a tour or patrol"

# Each pair brings a counter, and the counters multiply. Past this many, parity is smaller.
_MOST_PAIRS = 8


def translate(formula: Any) -> Any:
    """Deterministic and complete, with any acceptance condition."""
    conjuncts = list(formula) if formula._is(spot.op_And) else []
    goals = sum(one._is(spot.op_F) and one[0]._is(spot.op_ap) for one in conjuncts)
    if 2**goals > MOST_STATES:
        raise too_many_states()

    def translate() -> Any:
        own = spot.formula.And([formula])  # a copy, since Spot simplifies it in place
        return _with_few_pairs(spot.translate(own, "deterministic", "generic", "complete"))

    if _is_small(formula):
        return _explained(translate)
    steps = _steps_ahead(formula)
    if steps <= _FEW_STEPS:
        return _within_limits(translate)
    cause = f"Its work can double with each step of a bound, and here are {steps}. {USE_A_DEADLINE}"
    return _within_limits(translate, cause)


def _steps_ahead(formula: Any) -> int:
    """Return how deep its X are nested, which is what a bound such as F<=20 comes to."""
    own = 1 if formula._is(spot.op_X) else 0
    return own + max(map(_steps_ahead, formula), default=0)


def may_differ(formula: Any, text: str) -> bool:
    """In their meaning. Large ones are only compared as they are written."""
    if (other := spot.formula(text)) == formula:
        return False
    return not (_is_small(formula) and _is_small(other) and spot.are_equivalent(formula, other))


def _is_small(formula: Any) -> bool:
    temporal = sum(map(formula.to_str("lbt").split().count, "FGXUWVMR"))
    return max(temporal, len(spot.atomic_prop_collect(formula))) <= _SMALL


def from_hoa(text: str, name: str, regions: Collection[str]) -> Any:
    """The same, for an automaton in HOA.

    A nondeterministic one is made deterministic, since letting a policy resolve its choices can
    lose probability. A proposition `epsilon` that is no region marks ε-moves.
    """

    def translate() -> Any:
        automaton = _parse_hoa(text, name)
        if _EPSILON in map(str, automaton.ap()) and _EPSILON not in regions:
            automaton = _without_epsilon(automaton)
        automaton = spot.postprocess(automaton, "generic", "deterministic", "complete")
        if not spot.is_deterministic(automaton):
            raise InputError(f"{name} is nondeterministic, and Spot cannot make it deterministic")
        return _with_few_pairs(automaton)

    return _within_limits(translate)


def disjuncts(automaton: Any) -> list[Any]:
    condition = automaton.get_acceptance().to_dnf()
    return [] if condition.is_f() else list(condition.top_disjuncts()) or [condition]


def _with_few_pairs(automaton: Any) -> Any:
    if automaton.num_states() > MOST_STATES:
        raise too_many_states()
    return spot.acd_transform(automaton) if len(disjuncts(automaton)) > _MOST_PAIRS else automaton


def _parse_hoa(text: str, name: str, is_ours: bool = False) -> Any:
    options = spot.automaton_parser_options()
    options.trust_hoa = is_ours
    options.raise_errors = True
    try:
        parser = spot.automaton_stream_parser(text, name, options)
        automaton, another = (parser.parse(spot._bdd_dict).aut for _ in range(2))
    except SyntaxError as error:
        raise InputError(f"not an automaton in HOA: {str(error).strip().splitlines()[0]}") from None
    if not automaton or another:
        raise InputError(f"{name} should hold one automaton in HOA")
    return automaton


def _without_epsilon(automaton: Any) -> Any:
    """Each state gets the edges of those that its ε-moves lead to."""
    if not automaton.is_existential():
        raise InputError("an alternating automaton with ε-moves cannot be used")
    reads = buddy.bdd_nithvar(automaton.register_ap(_EPSILON))
    result = spot.make_twa_graph(automaton.get_dict())
    for atom in automaton.ap():
        if str(atom) != _EPSILON:
            result.register_ap(atom)
    result.copy_acceptance_of(automaton)
    result.new_states(automaton.num_states())
    result.set_init_state(automaton.get_init_state_number())
    for state in range(automaton.num_states()):
        reached = [(state, frozenset[int]())]
        for source, passed in reached:  # which grows
            for edge in automaton.out(source):
                marks = passed.union(edge.acc.sets())
                condition = buddy.bdd_restrict(edge.cond, reads)
                if condition != buddy.bddfalse:
                    result.new_edge(state, edge.dst, condition, sorted(marks))
                elif edge.cond != buddy.bddfalse and (edge.dst, marks) not in reached:
                    reached.append((edge.dst, marks))
    return result


def _explained(translate: Callable[[], Any]) -> Any:
    try:
        return translate()
    except RuntimeError as error:
        raise InputError(f"Spot cannot translate the mission: {error}") from None


def _within_limits(translate: Callable[[], Any], cause: str = _MANY_REGIONS) -> Any:
    given = os.environ.get(_SECONDS_VARIABLE, "")
    seconds = int(given) if given.isdecimal() else SECONDS
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            _limit_this_process(seconds)
            with open(writing, "w", encoding="utf-8") as pipe:
                try:
                    pipe.write(_explained(translate).to_str("hoa", "v"))
                except InputError as error:
                    pipe.write(str(error))
            os._exit(0)
        finally:
            os._exit(1)
    os.close(writing)
    with open(reading, encoding="utf-8") as pipe:
        answer = pipe.read()
    if os.waitpid(child, 0)[1]:
        raise InputError(
            f"the mission is too large: Spot did not make its automaton within the limits of "
            f"{seconds} seconds and {_MEMORY // 2**30} GB. {cause}; "
            f"{_SECONDS_VARIABLE} gives it more time"
        )
    if not answer.startswith("HOA: "):
        raise InputError(answer)
    return _parse_hoa(answer, "Spot's automaton", is_ours=True)


def _limit_this_process(seconds: int) -> None:
    end_with_parent()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGPROF):
        signal.signal(number, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    faulthandler.disable()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with contextlib.suppress(OSError, ValueError), open("/proc/self/statm") as sizes:
        limit = int(sizes.read().split()[0]) * resource.getpagesize() + _MEMORY
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))  # refused if one is set lower
