"""Finds a proved formula for a group: each proposer in turn, every guess checked by induction."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from quraa.index.atoms import floored
from quraa.index.branches import (
    calls_as_unknowns,
    eliminated,
    replaced,
    substituted,
    tightened,
    weakened,
    with_calls,
)
from quraa.index.cond import TRUE, any_of, ge
from quraa.index.enclosure import Detail, Enclosure
from quraa.index.expr import ZERO, Atom, Call, CallMap, Expr, Var, call, var
from quraa.index.facts import follows
from quraa.index.groups import System, parameters_used, without_dead_branches, without_idle_arguments
from quraa.index.induction import Claim, Proof, prove_bound, prove_exact
from quraa.index.merging import Merger, merged
from quraa.index.obligations import Obligation
from quraa.index.recurrence import Branch, Recurrence
from quraa.index.simplify import tidy
from quraa.index.unrolling import unrolled

_LARGEST_GUESS = 400


class Found(NamedTuple):
    """Proved formulas. `claims` are what the induction assumed, where that is not the formulas."""

    exact: bool
    formulas: Mapping[str, Expr]
    proof: Proof
    claims: Mapping[str, Claim] = {}


def close(recurrence: Recurrence, limits: CallMap) -> tuple[Expr, bool] | None:
    """The formula of a function that is not recursive, and whether it is exact."""
    cases = [tightened(calls_as_unknowns(branch, lambda _: True, limits)) for branch in recurrence.branches]
    worst = [eliminated(case) if case.unknowns else case for case in cases]
    if any(case is None for case in worst):
        return None
    merger = Merger()
    formula = merger.merge((case.guard, case.value) for case in worst if case is not None)
    if formula is None:
        return None
    formula = tidy(formula)
    varied = [case for case in cases if not case.value.variables().isdisjoint(u.name for u in case.unknowns)]
    if merger.exact and all(_attains(case, formula) for case in varied):
        return formula, True
    return floored(formula), False


def _attains(case: Branch, formula: Expr) -> bool:
    least = Enclosure({Var.of(u.name): (ZERO, None) for u in case.unknowns}).lower(case.value)
    return least is not None and follows(case.guard, ge(least, formula))


def is_unambiguous(recurrence: Recurrence) -> bool:
    """Whether there are no unknowns, and branches with different values never apply together."""
    if any(branch.unknowns for branch in recurrence.branches):
        return False
    merger = Merger()
    merger.merge((branch.guard, branch.value) for branch in recurrence.branches)
    return merger.exact


def solve_group(system: System, limits: CallMap) -> Found | None:
    relaxed = _relaxed(system, limits)
    if relaxed is None:
        return None
    single = next(iter(relaxed.values())) if len(relaxed) == 1 else None
    bound: Found | None = None
    for guess in _guesses(relaxed, single):
        if any(formula.size > _LARGEST_GUESS for formula in guess.values()):
            continue
        if (proof := prove_exact(system, guess, limits)) is not None:
            return Found(True, guess, proof)
        bound = bound or _as_bound(system, guess, limits)
        if bound is not None and prove_exact(_worst_case(relaxed), guess, limits) is not None:
            break
    if bound is not None:
        return bound
    return _solve_as_one(system, limits) if single is None else _bound_one(system, single, limits)


def _solve_as_one(system: System, limits: CallMap) -> Found | None:
    """A function with the branches of all members, and one name for them all, has all their values."""
    used = {name: parameters_used(member) for name, member in system.items()}
    first = max(system.values(), key=lambda member: len(used[member.name]))
    shared = used[first.name]
    places: dict[str, dict[str, str]] = {}
    for name, own in used.items():
        spare = iter(parameter for parameter in shared if parameter not in own)
        places[name] = {parameter: parameter if parameter in shared else next(spare) for parameter in own}

    def redirected(function: str, arguments: tuple[Expr, ...]) -> Expr | None:
        if function not in system:
            return None
        given = dict(zip(system[function].parameters, arguments, strict=True))
        passed = {place: given[parameter] for parameter, place in places[function].items()}
        return call(first.name, [passed.get(parameter, ZERO) for parameter in first.parameters])

    branches = []
    for name, member in system.items():
        if any(unknown.name in first.parameters for branch in member.branches for unknown in branch.unknowns):
            return None
        renaming = {parameter: var(place) for parameter, place in places[name].items()}
        branches += [with_calls(substituted(branch, renaming), redirected) for branch in member.branches]
    found = solve_group({first.name: first.with_branches(branches)}, limits)
    if found is None:
        return None
    formula = found.formulas[first.name]
    back = {
        name: dict.fromkeys(shared, ZERO) | {v: var(k) for k, v in places[name].items()} for name in system
    }
    return found._replace(formulas={name: formula.substitute(back[name]) for name in system})


def solve_nested(system: System, limits: CallMap) -> Found | None:
    """For loops inside recursion: solve a loop first, with its calls to the rest as further parameters."""
    relaxed = _relaxed(system, limits)
    guess = None if relaxed is None else _nested_guess(relaxed, limits)
    if guess is None or any(formula.size > _LARGEST_GUESS for formula in guess.values()):
        return None
    proof = prove_exact(system, guess, limits)
    return _as_bound(system, guess, limits) if proof is None else Found(True, guess, proof)


def _nested_guess(system: System, limits: CallMap) -> dict[str, Expr] | None:
    if len(system) == 1:
        found = solve_group(without_dead_branches(system), limits)
        return None if found is None else dict(found.formulas)
    for name, member in sorted(system.items(), key=lambda item: item[0] in item[1].callees())[::-1]:
        sites = list(dict.fromkeys(found for branch in member.branches for found in branch.calls()))
        outer = [site for site in sites if site.function != name]
        fixed = set(member.parameters).difference(
            *[member.bind(s.arguments) for s in sites if s not in outer]
        )
        if name in member.callees() and not all(
            site.variables <= fixed and len(site.calls) == 1 for site in outer
        ):
            continue
        inner = _loop_formula(member, outer, limits)
        if inner is None:
            continue

        def inline(function: str, arguments: tuple[Expr, ...]) -> Expr | None:
            return inner.substitute(member.bind(arguments)) if function == name else None  # noqa: B023

        others = {
            n: m.with_branches(with_calls(b, inline) for b in m.branches)
            for n, m in system.items()
            if n != name
        }
        rest = _nested_guess(others, limits)
        if rest is None:
            return None
        return rest | {name: tidy(inner.map_calls(lambda f, a: rest[f].substitute(system[f].bind(a))))}  # noqa: B023
    return None


def _loop_formula(member: Recurrence, outer: list[Call], limits: CallMap) -> Expr | None:
    """A guess for one member, in terms of its calls to the others."""
    if member.name not in member.callees():
        plain = not any(branch.unknowns for branch in member.branches)
        return merged((branch.guard, branch.value) for branch in member.branches) if plain else None
    results = {site: f"#outer{index} {member.name}" for index, site in enumerate(outer)}
    extra = tuple(map(var, results.values()))

    def extended(branch: Branch) -> Branch:
        branch = replaced(branch, {site: var(name) for site, name in results.items()})
        return with_calls(branch, lambda function, arguments: call(function, arguments + extra))

    loop = Recurrence(member.name, (*member.parameters, *results.values()), map(extended, member.branches))
    found = solve_group({loop.name: loop}, limits)
    return (
        None
        if found is None
        else found.formulas[loop.name].substitute({n: s.expr for s, n in results.items()})
    )


def _as_bound(system: System, guess: Mapping[str, Expr], limits: CallMap) -> Found | None:
    formulas = {name: floored(formula) for name, formula in guess.items()}
    proof = prove_bound(system, {name: Claim(formula) for name, formula in formulas.items()}, limits)
    return None if proof is None else Found(False, formulas, proof)


def _guesses(relaxed: System, single: Recurrence | None) -> Iterator[dict[str, Expr]]:
    if single is not None:
        if not single.callees():
            if (closed := close(single, lambda *_: None)) is not None:
                yield {single.name: closed[0]}
            return
        for formula in unrolled(single):
            yield {single.name: formula}
    from quraa.index.fitting import fitted

    guess = fitted(relaxed)
    for _ in range(3):
        if guess is None:
            return
        yield guess
        guess = _unfolded(relaxed, guess)


def _unfolded(system: System, guess: dict[str, Expr]) -> dict[str, Expr] | None:
    """The branches with the guess for their calls: right one step nearer to the base cases."""

    def assumed(function: str, arguments: tuple[Expr, ...]) -> Expr:
        return guess[function].substitute(system[function].bind(arguments))

    result = {}
    for name, member in system.items():
        closed = close(member.with_branches(with_calls(b, assumed) for b in member.branches), assumed)
        if closed is None:
            return None
        result[name] = closed[0]
    return None if result == guess else result


def _worst_case(system: System) -> System:
    """Each member as one branch with its greatest value, where that can be written down."""

    def joined(member: Recurrence) -> Recurrence:
        if any(branch.unknowns for branch in member.branches):
            return member
        value = merged((branch.guard, branch.value) for branch in member.branches)
        guard = any_of(*[branch.guard for branch in member.branches])
        return member if value is None else member.with_branches([Branch(guard, value)])

    return {name: joined(member) for name, member in system.items()}


def _relaxed(system: System, limits: CallMap) -> System | None:
    """A group for the proposers: it calls nothing else, and only its calls depend on unknowns."""
    result = {}
    for name, member in system.items():
        branches = []
        for branch in member.branches:
            case = tightened(calls_as_unknowns(branch, lambda function: function not in system, limits))
            passed = frozenset().union(*[found.variables for found in case.calls()])
            simpler = eliminated(case, passed) if case.unknowns else case
            if simpler is None:
                return None
            branches.append(simpler)
        result[name] = member.with_branches(dict.fromkeys(branches))
    return without_idle_arguments(result)


def _bound_one(system: System, relaxed: Recurrence, limits: CallMap) -> Found | None:
    from quraa.index.envelope import envelopes

    name = relaxed.name
    for variant in _variants(relaxed):
        for formula in unrolled(variant):
            if (found := _as_bound(system, {name: formula}, limits)) is not None:
                return found
    for envelope in envelopes(relaxed):
        claim = envelope.claim
        applies = Obligation(TRUE, ZERO, "<=", ZERO, claim.when.substitute(envelope.start))
        proof = prove_bound(system, {name: claim}, limits) if applies.holds() else None
        if proof is not None:
            return Found(False, {name: envelope.formula()}, [*proof, (name, applies)], {name: claim})
    return None


def _variants(recurrence: Recurrence) -> Iterator[Recurrence]:
    """Regular recurrences that may be worse: all calls at their greatest arguments, or like one of them."""
    branches = [_at_greatest(branch) for branch in recurrence.branches]
    if any(branch is None for branch in branches):
        return
    regular = recurrence.with_branches(branch for branch in branches if branch is not None)
    sites = list(dict.fromkeys(found for branch in regular.branches for found in branch.calls()))
    if regular.branches != recurrence.branches:
        yield regular
    plain = regular.with_branches(map(_without_choices, regular.branches))
    if plain.branches != regular.branches:
        yield plain
    for site in sites if 1 < len(sites) <= 4 else ():
        images: dict[Atom, Expr] = dict.fromkeys(sites, site.expr)
        yield regular.with_branches(replaced(branch, images) for branch in plain.branches)


def _without_choices(branch: Branch) -> Branch:
    return branch._replace(value=Enclosure({}, Detail.NO_CHOICES).upper(branch.value) or branch.value)


def _at_greatest(branch: Branch) -> Branch | None:
    guard = weakened(branch.guard, lambda test: bool(test.calls()))
    images: dict[Atom, Expr] = {}
    for site in branch.calls():
        cases = [eliminated(Branch(guard, argument, branch.unknowns)) for argument in site.arguments]
        if len(site.calls) > 1 or any(case is None for case in cases):
            return None
        images[site] = call(site.function, [case.value for case in cases if case is not None])
    return eliminated(replaced(branch._replace(guard=guard), images))
