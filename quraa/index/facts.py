"""Assumptions about variables, and what follows from them."""

from functools import lru_cache

from quraa.index.cond import FALSE, TRUE, Cond, all_of, conjuncts, negate
from quraa.index.expr import Expr
from quraa.index.prover import entails, satisfy
from quraa.index.witnesses import witnesses


class Facts:
    """An immutable set of assumptions."""

    __slots__ = ("condition",)

    def __init__(self, condition: Cond = TRUE) -> None:
        self.condition = condition

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Facts) and self.condition == other.condition

    def __hash__(self) -> int:
        return hash(self.condition)

    def __repr__(self) -> str:
        return f"Facts({self.condition!r})"

    def assume(self, cond: Cond) -> "Facts":
        return self if cond is TRUE else Facts(all_of(self.condition, cond))

    def consistent(self) -> bool:
        """False only if the assumptions surely contradict each other."""
        return satisfy(self.condition).possible is not False

    def proves(self, cond: Cond) -> bool:
        return follows(self.condition, cond, True)

    def decide(self, cond: Cond) -> bool | None:
        """True or False if the assumptions settle `cond`, else None."""
        if cond is TRUE or cond is FALSE:
            return cond is TRUE
        if self.proves(cond):
            return True
        return False if self.proves(negate(cond)) else None

    def simplify(self, expr: Expr) -> Expr:
        """An expression with the same value wherever the assumptions hold."""
        from quraa.index.simplify import simplify

        return simplify(expr, self.condition)


@lru_cache(maxsize=1 << 16)
def follows(premise: Cond, conclusion: Cond, thorough: bool = False) -> bool:
    """Whether the conclusion is proved from the part of the premise that is connected to it."""
    if conclusion is TRUE or premise is FALSE:
        return True
    if witnesses(premise) & witnesses(negate(conclusion)):
        return False
    if conclusion is FALSE:
        return satisfy(premise, thorough).possible is False
    names, calls = conclusion.variables(), bool(conclusion.calls())
    related: list[Cond] = []
    rest = list(conjuncts(premise))
    while near := [part for part in rest if not names.isdisjoint(part.variables()) or calls and part.calls()]:
        related += near
        rest = [part for part in rest if part not in near]
        names = names.union(*[part.variables() for part in near])
    return entails(all_of(*related) if rest else premise, conclusion, thorough)
