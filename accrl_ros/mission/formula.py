"""A mission's text, and the deterministic automaton that Spot makes of it."""

import re
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Any, NamedTuple

from accrl_ros.errors import InputError, unknown_name

try:
    import spot
    from spot import buddy
except ImportError as error:
    raise InputError(
        f"reading a mission needs Spot, which did not load ({error}). On Linux x86_64 with Python "
        "3.10 to 3.13, run `pip install spottl`; elsewhere install Spot's own Python bindings."
    ) from error

Letter = frozenset[str]
"""The mission's atoms that hold in one cell (σ)."""

# Each pair brings a counter, and the counters multiply. Past this many, parity is smaller.
_MOST_PAIRS = 8


class Pair(NamedTuple):
    """One way to accept: see no `finite` mark in the end, and every `infinite` mark for ever."""

    finite: frozenset[int]
    infinite: tuple[int, ...]


class Formula:
    """An LTL formula (φ), with Spot's automaton for it over all letters.

    That automaton is deterministic and complete, and has marks on its edges.
    """

    def __init__(self, text: str, regions: Collection[str] | None = None) -> None:
        """Read `text`. Where the names of the `regions` are known, it may use only those."""
        self._formula = _parse(text, regions or ())
        names = [atom.ap_name() for atom in spot.atomic_prop_collect(self._formula)]
        written = dict.fromkeys(re.findall(r"\w+", text) + names)
        self.atoms: tuple[str, ...] = tuple(word for word in written if word in names)
        self.text = str(self._formula)
        for atom in self.atoms:
            if regions is not None and atom not in regions:
                raise InputError(f"the mission has an {unknown_name('region', atom, regions)}")
        self._conditions: dict[Letter, Any] = {}

    def letter(self, labels: Iterable[str]) -> Letter:
        """What the mission reads in a cell with these labels."""
        return frozenset(labels).intersection(self.atoms)

    @cached_property
    def _automaton(self) -> Any:
        try:
            automaton = spot.translate(self._formula, "deterministic", "generic", "complete")
            if len(_disjuncts(automaton)) > _MOST_PAIRS:
                automaton = spot.acd_transform(automaton)
        except RuntimeError as error:
            raise InputError(f"Spot cannot translate the mission: {error}") from None
        return automaton

    @property
    def start(self) -> int:
        return int(self._automaton.get_init_state_number())

    @cached_property
    def pairs(self) -> list[Pair]:
        """The acceptance condition: a run is accepted when it meets one of these."""
        marks = [disjunct.used_inf_fin_sets() for disjunct in _disjuncts(self._automaton)]
        return [Pair(frozenset(fin.sets()), tuple(inf.sets())) for inf, fin in marks]

    def follow(self, state: int, letters: Iterable[Letter]) -> list[tuple[int, frozenset[int]]]:
        """For each letter, the state that it leads to from `state`, and the marks on the way."""
        edges = [(edge.cond, edge) for edge in self._automaton.out(state)]
        taken = [
            next(edge for guard, edge in edges if buddy.bdd_implies(condition, guard))
            for condition in map(self._condition, letters)
        ]
        return [(edge.dst, frozenset(edge.acc.sets())) for edge in taken]

    def state_marks(self, state: int) -> frozenset[int] | None:
        """The marks of `state`, if in this automaton marks belong to states and not to edges."""
        if not self._automaton.prop_state_acc().is_true():
            return None
        return frozenset(self._automaton.state_acc_sets(state).sets())

    def prospects(self, letters: Iterable[Letter] | None) -> tuple[list[bool], list[bool]]:
        """For each state: can a word over `letters` (None: any) be accepted, and can one fail?"""
        automaton = spot.make_twa_graph(self._automaton, spot.twa_prop_set(*[False] * 6))
        if letters is not None:
            feasible = buddy.bddfalse
            for letter in letters:
                feasible = feasible | self._condition(letter)
            for edge in automaton.edges():
                edge.cond = edge.cond & feasible
            # A state that these letters never reach keeps its number, and counts as neither.
            automaton.merge_edges()
        can_succeed = _has_accepted_word(automaton)
        automaton.set_acceptance(automaton.num_sets(), automaton.get_acceptance().complement())
        return can_succeed, _has_accepted_word(automaton)

    def _condition(self, letter: Letter) -> Any:
        if letter not in self._conditions:
            condition = buddy.bddtrue
            for atom in self._automaton.ap():
                literal = buddy.bdd_ithvar if atom.ap_name() in letter else buddy.bdd_nithvar
                condition = condition & literal(self._automaton.register_ap(atom))
            self._conditions[letter] = condition
        return self._conditions[letter]


def _parse(text: str, regions: Collection[str]) -> Any:
    if not text.strip():
        raise InputError("the mission is empty")
    # Spot would read a region called Goal as G(oal), so such names go in quotes.
    quoted = re.sub(
        r'"[^"]*"|\w+',
        lambda word: f'"{word[0]}"' if word[0] in regions and _needs_quotes(word[0]) else word[0],
        text,
    )
    parsed = spot.parse_infix_psl(quoted)
    if parsed.errors:
        report = spot.ostringstream()
        parsed.format_errors(report)
        first_error = report.str().strip().split("\n\n")[0]
        raise InputError(f"the mission is not valid LTL:\n{first_error}")
    if not parsed.f.is_ltl_formula():
        raise InputError(f"the mission uses operators that LTL does not have: {parsed.f}")
    return parsed.f


def _needs_quotes(name: str) -> bool:
    is_operator = name in ("F", "G", "X", "U", "R", "W", "M", "V")
    return not is_operator and not re.fullmatch(r"[a-z_][a-zA-Z0-9_]*", name)


def _disjuncts(automaton: Any) -> list[Any]:
    condition = automaton.get_acceptance().to_dnf()
    return [] if condition.is_f() else list(condition.top_disjuncts()) or [condition]


def _has_accepted_word(automaton: Any) -> list[bool]:
    components = spot.scc_info(automaton)
    components.determine_unknown_acceptance()
    return [components.is_useful_state(state) for state in range(automaton.num_states())]
