"""Fixpoint induction, the only way a guess becomes a result.

A claim holds of every terminating run if, in each branch, it follows from the same claim for every call
made there. No measure is needed: the induction is on the height of the run.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from quraa.index.atoms import ite, minimum
from quraa.index.branches import calls_as_unknowns, domain, eliminated, with_calls
from quraa.index.cond import TRUE, Cond, all_of
from quraa.index.enclosure import Detail, Enclosure
from quraa.index.expr import ZERO, Atom, CallMap, Expr, Var
from quraa.index.groups import System
from quraa.index.obligations import Obligation
from quraa.index.recurrence import Branch, Unknown


class Claim(NamedTuple):
    """A function is at most `formula` wherever `when` holds.

    Both may mention ghosts: variables that are not parameters, for all of whose values the claim is made.
    For a recursive call the claim is used at the ghosts `step`, which must be natural if `ready` holds.
    `caps` gives, for some parameters, limits that `when` implies.
    """

    formula: Expr
    when: Cond = TRUE
    step: Mapping[str, Expr] = {}
    ready: Cond = TRUE
    caps: Mapping[str, Expr] = {}


Proof = list[tuple[str, Obligation]]


def exact_obligations(system: System, formulas: Mapping[str, Expr], limits: CallMap) -> Proof:
    """`limits` bounds the calls to functions outside the system."""

    def assumed(function: str, arguments: tuple[Expr, ...]) -> Expr | None:
        return formulas[function].substitute(system[function].bind(arguments)) if function in system else None

    proof = []
    for name, member in system.items():
        for branch in member.branches:
            case = calls_as_unknowns(with_calls(branch, assumed), lambda _: True, limits)
            proof.append((name, Obligation(domain(case), case.value, "==", formulas[name])))
    return proof


def prove_exact(system: System, formulas: Mapping[str, Expr], limits: CallMap) -> Proof | None:
    proof = exact_obligations(system, formulas, limits)
    return proof if _all_hold([[obligation] for _, obligation in proof]) is not None else None


def prove_bound(system: System, claims: Mapping[str, Claim], limits: CallMap) -> Proof | None:
    cases = [(name, branch) for name, member in system.items() for branch in member.branches]
    chosen = _all_hold([_BoundCase(system, claims, limits).attempts(name, branch) for name, branch in cases])
    return None if chosen is None else [(name, found) for (name, _), found in zip(cases, chosen, strict=True)]


def _all_hold(alternatives: list[Iterator[Obligation]] | list[list[Obligation]]) -> list[Obligation] | None:
    """One proved obligation of each list. Quick reasoning goes over all of them before any is tried hard."""
    chosen: dict[int, Obligation] = {}
    open_cases: dict[int, list[Obligation]] = {}
    for index, attempts in enumerate(alternatives):
        undecided = []
        for obligation in attempts:
            verdict = obligation.verdict()
            if verdict:
                chosen[index] = obligation
                break
            if verdict is None:
                undecided.append(obligation)
        else:
            if not undecided:
                return None
            open_cases[index] = undecided
    for index, undecided in open_cases.items():
        found = next((obligation for obligation in undecided if obligation.holds()), None)
        if found is None:
            return None
        chosen[index] = found
    return [chosen[index] for index in range(len(alternatives))]


class _BoundCase:
    def __init__(self, system: System, claims: Mapping[str, Claim], limits: CallMap) -> None:
        self.system, self.claims, self.limits = system, claims, limits
        self.required: list[Cond] = []

    def _limit(self, function: str, arguments: tuple[Expr, ...]) -> Expr | None:
        known = self.limits(function, arguments)
        if function not in self.system:
            return known
        claim = self.claims[function]
        binding = {**self.system[function].bind(arguments), **claim.step}
        formula, when = claim.formula.substitute(binding), claim.when.substitute(binding)
        if known is not None and not claim.step:
            return ite(when, minimum(formula, known), known)
        self.required += [claim.ready, when]
        return formula

    def attempts(self, name: str, branch: Branch) -> Iterator[Obligation]:
        """Obligations, any one of which proves the claim for this branch."""
        claim = self.claims[name]
        case = calls_as_unknowns(branch, lambda _: True, self._limit)
        also = all_of(*self.required)
        if also is not TRUE:
            # What the hypothesis gives may not be used to show that the hypothesis applies.
            outside = calls_as_unknowns(branch, lambda _: True, self.limits)
            context = domain(
                case._replace(
                    unknowns=tuple(
                        own if own.upper == other.upper else own._replace(upper=None)
                        for own, other in zip(case.unknowns, outside.unknowns, strict=True)
                    )
                )
            )
            if not Obligation(all_of(context, claim.when), ZERO, "<=", ZERO, also).holds():
                return
        seen = set()
        for value, premise in self._relaxations(case, branch, claim):
            obligation = Obligation(all_of(premise, claim.when), value, "<=", claim.formula, also)
            if obligation not in seen:
                seen.add(obligation)
                yield obligation

    def _relaxations(self, case: Branch, branch: Branch, claim: Claim) -> Iterator[tuple[Expr, Cond]]:
        premise = domain(case)
        steering = {u.name for u in branch.unknowns} | case.guard.variables()
        for keep in (steering, ()):
            simpler = eliminated(case, keep)
            if simpler is not None:
                yield simpler.value, domain(case._replace(unknowns=_limiting(case, simpler.value)))
        if claim.caps and simpler is not None:
            caps: dict[Atom, tuple[Expr, Expr | None]] = {
                Var.of(n): (ZERO, cap) for n, cap in claim.caps.items()
            }
            for detail in (Detail.MONOTONE, Detail.POLYNOMIAL):
                if (value := Enclosure(caps, detail).upper(simpler.value)) is not None:
                    yield value, premise
        yield case.value, premise


def _limiting(case: Branch, value: Expr) -> tuple[Unknown, ...]:
    """The unknowns, less the results of calls that no longer matter."""
    needed = case.guard.variables() | value.variables()
    kept = []
    for unknown in reversed(case.unknowns):
        if unknown.upper is not None and (unknown.name in needed or not unknown.name.startswith("#")):
            kept.append(unknown)
            needed |= unknown.upper.variables()
    return tuple(kept)
