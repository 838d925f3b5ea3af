"""Boolean functions as exclusive-ors of atoms, and linear algebra on them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

Form = frozenset[int]
"""The exclusive-or of these atoms, so `^` is the operation itself. Atom 0 is the constant 1."""

ZERO: Form = frozenset()
ONE: Form = frozenset({0})


def bit(value: bool | int) -> Form:
    return ONE if value else ZERO


def is_constant(form: Form) -> bool:
    return form <= ONE


def substitute(form: Form, values: Mapping[int, Form]) -> Form:
    """Atoms that `values` does not mention stay."""
    result: set[int] = set()
    for atom in form:
        result.symmetric_difference_update(values.get(atom, (atom,)))
    return frozenset(result)


class Pattern(NamedTuple):
    """The affine relations among some forms, with all else forgotten."""

    basis: tuple[int, ...]
    """The positions of the forms that no earlier ones determine."""
    forms: tuple[Form, ...]
    """Each form again, where atom k stands for the form at `basis[k - 1]`."""


def pattern_of(forms: Iterable[Form]) -> Pattern:
    reduced: dict[int, tuple[Form, Form]] = {0: (ONE, ONE)}
    basis: list[int] = []
    combinations = []
    for position, form in enumerate(forms):
        combination = ZERO
        while form and (row := reduced.get(max(form))):
            form, combination = form ^ row[0], combination ^ row[1]
        if form:
            basis.append(position)
            new = frozenset({len(basis)})
            reduced[max(form)] = (form, combination ^ new)
            combination = new
        combinations.append(combination)
    return Pattern(tuple(basis), tuple(combinations))


def solve(zeros: Iterable[Form]) -> dict[int, Form]:
    """The most general substitution that makes these forms 0, skipping any that contradicts the others."""
    reduced: dict[int, Form] = {}
    for form in zeros:
        while form and max(form) in reduced:
            form ^= reduced[max(form)]
        if not is_constant(form):
            reduced[max(form)] = form
    solution: dict[int, Form] = {}
    for atom in sorted(reduced):
        solution[atom] = substitute(reduced[atom] - {atom}, solution)
    return solution
