"""A mission's text, and the deterministic automaton that Spot makes of it."""

import copy
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from accrl_ros.ltl import progression, translation
from accrl_ros.ltl.library import buddy, spot
from accrl_ros.ltl.polarity import Roles, roles_in
from accrl_ros.ltl.reading import DEEPEST, Spelled, spell_for_spot, too_deep
from accrl_ros.ltl.source import Hoa, MissionSource
from accrl_ros.ltl.tokens import quoted
from accrl_ros.ltl.words import Words
from accrl_ros.util.errors import InputError, unknown_name
from accrl_ros.world.signals import valuations

Letter = frozenset[str]
"""The mission's atoms that hold in one cell (σ)."""

_SIGNS = {"Not": "!", "And": "&", "Or": "|", "Implies": "->", "Equiv": "<->", "Xor": "xor"}
_SIGNS["strong_X"] = "X[!]"


class Pair(NamedTuple):
    """One way to accept: see no `finite` mark in the end, and every `infinite` mark for ever."""

    finite: frozenset[int]
    infinite: tuple[int, ...]


class Formula:
    """An LTL formula (φ), with Spot's automaton for it over all letters.

    That automaton is deterministic and complete, and has marks on its edges. `warnings` say what
    else the text may have been meant as.
    """

    def __init__(
        self,
        source: MissionSource,
        regions: Collection[str] | None = None,
        seen: Collection[str] = (),
        signals: Sequence[str] = (),
        tasks: Sequence[str] = (),
    ) -> None:
        """Where the names of the `regions` are known, it may use those, the signals and the tasks.

        Elsewhere `Goal` is G(oal) as in Spot, unless it is among the names `seen`.
        """
        self._conditions: dict[Letter, Any] = {}
        self._formula: Any = None
        self._joined: tuple[Formula, ...] = ()
        self.warnings: tuple[str, ...] = ()
        self.signals = tuple(signals)
        self.tasks = tuple(tasks)
        regions = None if regions is None else [*regions, *signals, *tasks]
        if isinstance(source, Hoa):
            self._automaton = translation.from_hoa(source.text, source.name, regions or ())
            self.text = str(source)
            self.atoms = tuple(atom.ap_name() for atom in self._automaton.ap())
            for atom in self.atoms:
                if regions is not None and atom not in regions:
                    raise InputError(f"{source} has an {unknown_name('region', atom, regions)}")
            return
        names = ([*seen, *signals, *tasks], False) if regions is None else (regions, True)
        spelled = spell_for_spot(source, *names)
        self._take_up(_parse(spelled.reading.for_spot), spelled.atoms)
        if not _reads_as(self.text, self._formula, *names):
            self.text = _printed_with_care(self._formula)
        if source != self.text:  # which nodes and policies pass on
            self.warnings = (*spelled.warnings, *_other_meanings(spelled, self._formula))

    def _take_up(self, formula: Any, written: Iterable[str]) -> None:
        used = {atom.ap_name() for atom in spot.atomic_prop_collect(formula)}
        self._formula = formula
        self.text = str(formula)
        self.atoms = tuple(atom for atom in written if atom in used)

    @property
    def words(self) -> str:
        if self._joined:
            return "; ".join(part.words for part in self._joined)
        if self._formula is None:
            return f"be accepted by {self.text}"
        return Words(self.signals, self.tasks).order(self._formula)

    @property
    def ignores_repeats(self) -> bool:
        """It is known that how long the robot stays in a region makes no difference."""
        return self._formula is not None and bool(self._formula.is_syntactic_stutter_invariant())

    @property
    def exact_text(self) -> str:
        """It reads as this formula, whatever the names of the regions are."""
        return _printed_with_care(self._formula)

    def in_prism(self, labels: Mapping[str, str]) -> str:
        """It as PRISM and Storm write it, with these `labels` for its atoms."""
        return _printed_for_prism(spot.unabbreviate(self._formula, "WMRie^"), labels)

    @property
    def is_an_automaton(self) -> bool:
        """It comes from a file, and has no formula."""
        return self._formula is None

    @property
    def is_true(self) -> bool:
        return self._formula is not None and bool(self._formula.is_tt())

    @property
    def is_safety(self) -> bool:
        """Every violation of it shows after finitely many steps."""
        return self._formula is not None and bool(self._formula.is_syntactic_safety())

    @property
    def is_invariant(self) -> bool:
        """It asks the same of every step."""
        formula = self._formula
        return self.is_safety and bool(formula._is(spot.op_G) and formula[0].is_boolean())

    @property
    def is_about_the_start(self) -> bool:
        """It is a condition on the first step, or depends on one, as `low -> F dock` does."""
        formula = self._formula
        is_conditional = formula.kindstr() in ("Implies", "Or", "Equiv")
        conditions = [formula, *formula] if is_conditional else [formula]
        return not formula.is_constant() and any(one.is_boolean() for one in conditions)

    @property
    def asks_for_something(self) -> bool:
        """It waits for something now. A formula `G ...` only does so by what is left of it."""
        return not (self.is_safety or self._formula._is(spot.op_G))

    @cached_property
    def safety_part(self) -> "Formula":
        return self._another(progression.safety_part(self._formula), self.atoms)

    def after(self, labels: Collection[str]) -> "list[Formula] | None":
        """The parts of what is left of it after a step; None if that step violates it."""
        left = progression.progressed(self._formula, labels)
        if any(one.is_ff() for one in left):
            return None
        return [self._another(one, self.atoms) for one in left]

    def left_after(self, steps: Iterable[Collection[str]]) -> "Formula":
        """What is left of it after several steps, as one formula."""
        left = self._formula
        for labels in steps:
            left = spot.formula.And(progression.progressed(left, labels))
        return self._another(left, self.atoms)

    def once_allowed_by(self, other: "Formula") -> "Formula":
        """The same from the first step that does not violate the `other`. That step must come."""
        allowed = progression.first_step(other._formula)
        from_then = spot.formula.And([allowed, self._formula])
        atoms = dict.fromkeys(self.atoms + other.atoms)
        return self._another(spot.formula.U(spot.formula.Not(allowed), from_then), atoms)

    def delayed(self, steps: int) -> "Formula":
        """The same from so many steps on."""
        return self._another(spot.formula.X(steps, self._formula), self.atoms)

    def eventually(self, atom: str, holds: bool) -> "Formula":
        """`F atom`, or `F !atom`, in a world with the same signals and tasks."""
        literal = spot.formula.ap(atom) if holds else spot.formula.Not(spot.formula.ap(atom))
        return self._another(spot.formula.F(literal), [atom])

    @property
    def roles(self) -> Roles:
        """An automaton's file does not show them."""
        return Roles() if self._formula is None else roles_in(self._formula)

    @cached_property
    def parts(self) -> list["Formula"]:
        """The formulas whose conjunction it is."""
        if self._formula is None:
            return list(self._joined) or [self]
        parts = [self._another(conjunct, self.atoms) for conjunct in _conjuncts(self._formula)]
        return sorted(parts, key=lambda part: sorted(map(self.atoms.index, part.atoms))[::-1])

    @cached_property
    def rules(self) -> list["Formula"]:
        """Its parts that only forbid something. An automaton's are the atoms it never allows."""
        if self._joined:
            return [rule for part in self._joined for rule in part.rules]
        if self._formula is None:
            return [self.never(atom) for atom in self.atoms if self._never_allows(atom)]
        rules = []
        for part in self.parts:
            # A negation may hide a conjunction, as in `!(F stairs | G !dock)`.
            hidden = _conjuncts(spot.negative_normal_form(part._formula))
            pieces = [self._another(one, self.atoms) for one in hidden] if hidden[1:] else [part]
            rules += [piece for piece in pieces if piece._only_forbids()]
        return rules

    def never(self, atom: str) -> "Formula":
        """The rule `G !atom`, in a world with the same signals and tasks."""
        return self._another(spot.formula.G(spot.formula.Not(spot.formula.ap(atom))), [atom])

    def with_rules(self, rules: Iterable["Formula"], names: Collection[str]) -> "Formula":
        """Its conjunction with those that it lacks. `names` are all that the world has."""
        if not (rules := list(rules)):
            return self
        own = {_normal(one._formula) for one in self.rules}
        added = [rule for rule in rules if _normal(rule._formula) not in own]
        if not added:
            return self
        atoms = dict.fromkeys(atom for one in (self, *added) for atom in one.atoms)
        if self._formula is None:
            return self._product_with(added, atoms)
        whole = self._another(spot.formula.And([one._formula for one in (self, *added)]), atoms)
        if not _reads_as(whole.text, whole._formula, names, True):
            whole.text = _printed_with_care(whole._formula)
        whole.warnings = self.warnings
        return whole

    def all_of(self, parts: Iterable["Formula"], names: Collection[str]) -> "Formula":
        """Their conjunction, in a world with the same signals and tasks."""
        first, *others = [*parts] or [self._another(spot.formula.tt(), ())]
        return first.with_rules(others, names)

    def _another(self, formula: Any, written: Iterable[str]) -> "Formula":
        other = Formula("true", signals=self.signals, tasks=self.tasks)
        other._take_up(formula, written)
        return other

    def _product_with(self, rules: Sequence["Formula"], atoms: Iterable[str]) -> "Formula":
        """It keeps its text, by which the nodes know an automaton's file."""
        whole = Formula("true", signals=self.signals, tasks=self.tasks)
        whole._formula = None
        whole._joined = (*self.parts, *rules)
        whole.text = self.text
        whole.atoms = tuple(atoms)
        automaton = self._automaton
        for rule in rules:
            automaton = spot.product(automaton, rule._automaton)
        whole._automaton = spot.complete(automaton)
        return whole

    def _only_forbids(self) -> bool:
        """It holds for ever, and is either an invariant or kept by a robot that does nothing."""
        formula = self._formula
        if not formula.is_syntactic_safety() or formula.is_syntactic_guarantee():
            return False
        if self.is_invariant:
            return True
        can_succeed = self.prospects(None)[0]
        idle = [self.letter(on) for on in valuations(self.signals)]
        states = [state for state, is_alive in enumerate(can_succeed) if is_alive]
        return all(can_succeed[after] for state in states for after, _ in self.follow(state, idle))

    def _never_allows(self, atom: str) -> bool:
        eventually = spot.translate(spot.formula.F(spot.formula.ap(atom)))
        return not self._automaton.intersects(eventually)

    def negated(self) -> "Formula":
        opposite = copy.copy(self)
        vars(opposite).pop("pairs", None)
        opposite._joined = ()
        opposite._formula = None
        opposite.text = f"!({self.text})"
        opposite._automaton = spot.acd_transform(spot.dualize(self._automaton))
        return opposite

    def letter(self, labels: Iterable[str]) -> Letter:
        """What the mission reads in a cell with these labels."""
        return frozenset(labels).intersection(self.atoms)

    @cached_property
    def _automaton(self) -> Any:
        return translation.translate(self._formula)

    @property
    def start(self) -> int:
        return int(self._automaton.get_init_state_number())

    @cached_property
    def pairs(self) -> list[Pair]:
        """The acceptance condition: a run is accepted when it meets one of these."""
        marks = [one.used_inf_fin_sets() for one in translation.disjuncts(self._automaton)]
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


def _parse(text: str) -> Any:
    parsed = spot.parse_infix_psl(text)
    if parsed.errors:
        report = spot.ostringstream()
        parsed.format_errors(report)
        first_error = report.str().strip().split("\n\n")[0]
        lines = ["the mission is not valid LTL:", *first_error.split("\n")]
        raise InputError("\n  ".join(lines))
    level = {parsed.f}
    for _ in range(DEEPEST + 1):
        level = {operand for formula in level for operand in formula}
    if level:
        raise too_deep()
    return parsed.f


def _other_meanings(spelled: Spelled, formula: Any) -> Iterator[str]:
    told = {spelled.reading.for_spot}
    for other in spelled.others:
        if other.for_spot not in told and translation.may_differ(formula, other.for_spot):
            yield (
                "the mission has two readings, so write the one that you mean. It is read as  "
                f"{spelled.reading.shown}  but {other.reader} would read it as  {other.shown}"
            )
        told.add(other.for_spot)


def _reads_as(text: str, formula: Any, names: Collection[str], is_closed: bool) -> bool:
    try:
        return bool(_parse(spell_for_spot(text, names, is_closed).reading.for_spot) == formula)
    except InputError:
        return False


def _printed_with_care(formula: Any) -> str:
    """With every name in quotes, for regions whose names could be mistaken."""
    if formula.is_constant():
        return "true" if formula.is_tt() else "false"
    if formula._is(spot.op_ap):
        return quoted(formula.ap_name())
    operands = [_printed_with_care(operand) for operand in formula]
    sign = _SIGNS.get(formula.kindstr(), formula.kindstr())
    return f"{sign} {operands[0]}" if len(operands) == 1 else f"({f' {sign} '.join(operands)})"


def _printed_for_prism(formula: Any, labels: Mapping[str, str]) -> str:
    """Each operator gets brackets, since theirs bind otherwise than Spot's."""
    if formula.is_constant():
        return _printed_with_care(formula)
    if formula._is(spot.op_ap):
        return f'"{labels[formula.ap_name()]}"'
    operands = [_printed_for_prism(operand, labels) for operand in formula]
    sign = _SIGNS.get(formula.kindstr(), formula.kindstr()).removesuffix("[!]")
    return f"({sign} {operands[0]})" if len(operands) == 1 else f"({f' {sign} '.join(operands)})"


def _normal(formula: Any) -> str:
    """The same for `G !a` and `!F a`."""
    return str(spot.negative_normal_form(formula))


def _conjuncts(formula: Any) -> list[Any]:
    if formula._is(spot.op_And):
        return [part for operand in formula for part in _conjuncts(operand)]
    if formula._is(spot.op_G) and formula[0]._is(spot.op_And):
        return [part for operand in formula[0] for part in _conjuncts(spot.formula.G(operand))]
    return [formula]


def _has_accepted_word(automaton: Any) -> list[bool]:
    components = spot.scc_info(automaton)
    components.determine_unknown_acceptance()
    return [components.is_useful_state(state) for state in range(automaton.num_states())]
