"""Guarded recurrences, and what solving one gives."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from quraa.index.cond import Cond
from quraa.index.expr import Expr


class Unknown(NamedTuple):
    """A natural that the parameters do not determine, at most `upper` (None: unbounded)."""

    name: str
    upper: Expr | None = None


class Branch(NamedTuple):
    """`value` is possible wherever `guard` holds for some choice of the unknowns."""

    guard: Cond
    value: Expr
    unknowns: tuple[Unknown, ...] = ()


class Recurrence:
    """A function from naturals to sets of naturals. Guards may overlap and may leave gaps."""

    __slots__ = ("branches", "name", "parameters", "title")

    def __init__(
        self, name: str, parameters: Iterable[str], branches: Iterable[Branch], title: str | None = None
    ) -> None:
        self.name = name
        self.parameters = tuple(parameters)
        self.branches = tuple(branches)
        self.title = title or name

    def __repr__(self) -> str:
        return f"Recurrence({self.name!r}, {self.parameters!r}, {self.branches!r}, {self.title!r})"


class Solution(NamedTuple):
    """`exact`: every possible value equals the formula. `bound`: none exceeds it."""

    status: Literal["exact", "bound", "recurrence"]
    formula: Expr | None = None
    proof: tuple[str, ...] = ()
