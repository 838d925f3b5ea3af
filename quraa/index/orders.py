"""The order of growth of an expression, as all its variables grow."""

from collections.abc import Iterable

from quraa.index.atoms import Div, Ite, Log2, Max, Min, Mod, Power, log2
from quraa.index.cond import TRUE, Compare, Cond, conjuncts, negate
from quraa.index.expr import ONE, Atom, Expr, Monomial, Var
from quraa.index.printing import show

_MOST_TERMS = 64


def growth(expr: Expr) -> str:
    """Such as `O(n^2)`, `O(n log n)` or `O(k*n + 2^k)`."""
    terms = sorted(_leading(expr), key=lambda m: (-len(m), [atom.key for atom in m]))
    return f"O({' + '.join(map(_show_term, terms)) or 1})"


def _show_term(monomial: Monomial) -> str:
    plain = tuple(atom for atom in monomial if type(atom) is not Log2)
    words = [show(Expr({plain: 1}))] if plain or not monomial else []
    for atom in dict.fromkeys(monomial):
        if type(atom) is Log2:
            degree, operand = monomial.count(atom), show(atom.operand)
            words.append("log" + (f"^{degree}" if degree > 1 else ""))
            words.append(operand if atom.operand.as_atom() else f"({operand})")
    return " ".join(words)


def _sum(monomials: Iterable[Monomial]) -> Expr:
    return Expr(dict.fromkeys(monomials, 1))


def _leading(expr: Expr) -> list[Monomial]:
    """Monomials whose sum is at least a constant fraction of the expression."""
    found: list[Monomial] = []
    for monomial, coefficient in expr.terms():
        if coefficient > 0 or not Expr({monomial: 1}).is_natural():
            product = ONE
            for atom in monomial:
                product = _sum(_undominated((product * _sum(_of_atom(atom, coefficient))).coefficients))
            found += product.coefficients
    return _undominated(found)


def _of_atom(atom: Atom, sign: int) -> list[Monomial]:
    if atom.low is not None and atom.high is not None:
        return [()]
    if type(atom) is Ite:
        live = [value for guard, value in atom.cases() if not _eventually_false(guard)]
        return [m for value in live for m in _leading(value if sign > 0 or value.is_natural() else -value)]
    if isinstance(atom, Max | Min) and sign < 0 and not atom.expr.is_natural():
        return [m for operand in atom.operands for m in _leading(-operand)]
    if type(atom) is Max:
        return [m for operand in atom.operands for m in _leading(operand)] or [()]
    if type(atom) is Min:
        options = [_leading(operand) or [()] for operand in atom.operands]
        for option in options:
            if all(any(_within(m, n) for n in other) for other in options for m in option):
                return option
        return [(Min.of(*map(_sum, options)),)]
    if type(atom) is Div:
        return _leading(atom.left)
    if type(atom) is Mod:
        return _leading(atom.right)
    if type(atom) is Log2:
        factors = [factor for monomial in _leading(atom.operand) for factor in monomial]
        logs = [_leading(f.right) if type(f) is Power else log2(f.expr).coefficients for f in factors]
        return [monomial for part in logs for monomial in part] or [()]
    if type(atom) is Power and atom.left.as_int() == 2 and type(inner := atom.right.as_atom()) is Log2:
        return _leading(inner.operand)
    return [(atom,)]


def _eventually_false(guard: Cond) -> bool:
    """Whether the guard confines one variable to small values."""

    def confines(test: Cond) -> bool:
        return type(test) is Compare and type(test.form.as_atom()) is Var and test.relation in ("<=", "==")

    escapes = conjuncts(negate(guard))
    return guard is not TRUE and (
        any(map(confines, conjuncts(guard))) or all(confines(negate(test)) for test in escapes)
    )


def _undominated(monomials: Iterable[Monomial]) -> list[Monomial]:
    distinct = list(dict.fromkeys(monomials))
    if len(distinct) > _MOST_TERMS:
        return distinct
    kept: list[Monomial] = []
    for monomial in distinct:
        if not any(_within(monomial, other) for other in kept):
            kept = [*[other for other in kept if not _within(other, monomial)], monomial]
    return kept


def _within(small: Monomial, large: Monomial) -> bool:
    if any(type(atom) is Min and atom not in large for atom in small):
        position, least = next((i, a) for i, a in enumerate(small) if type(a) is Min and a not in large)
        others = small[:position] + small[position + 1 :]
        return any(all(_within(others + m, large) for m in o.coefficients) for o in least.operands)
    rates, limits = _rates(small), _rates(large)
    return all(rate <= limits.get(size, (1, 0, 0)) for size, rate in rates.items())


def _rates(monomial: Monomial) -> dict[Expr, tuple[int, int, int]]:
    """For each size: the exponential base, the degree, and the power of its logarithm."""
    rates: dict[Expr, tuple[int, int, int]] = {}
    for atom in monomial:
        if type(atom) is Power and (base := atom.left.as_int()) and type(atom.right.as_atom()) is Var:
            size, step = atom.right, (base, 0, 0)
        elif type(atom) is Log2:
            size, step = atom.operand, (1, 0, 1)
        else:
            size, step = atom.expr, (1, 1, 0)
        old = rates.get(size, (1, 0, 0))
        rates[size] = (old[0] * step[0], old[1] + step[1], old[2] + step[2])
    return rates
