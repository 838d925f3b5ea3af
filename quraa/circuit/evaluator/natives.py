"""Replaces a recursive function by a machine operation, once induction on its body proves them equal.

The body is run on symbolic arguments, which are split whenever a `case` needs their constructor. A
recursive call must be on a strict part of one and the same argument, and is answered by the candidate.
If every split gives what the candidate gives, the function is total and is that candidate.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from quraa.circuit.evaluator.erasure import (
    Function,
    field_count,
    field_names,
    forced_global,
    is_natural,
    list_constructors,
    spine,
)
from quraa.core.program import Program, TypeDecl, TypeKind
from quraa.core.terms import Bang, Case, Constructor, Lam, Let, Name, NatLiteral, Pi, Term, TypeName, Var

_MOST_SPLITS = 4
_MOST_STEPS = 400


class Polynomial(NamedTuple):
    """Sorted terms over atoms that stand for naturals. A lone atom also stands for unknown data."""

    terms: tuple[tuple[tuple[str, ...], int], ...]


class Built(NamedTuple):
    constructor: str
    fields: tuple["Symbolic", ...] = ()


Symbolic = Polynomial | Built


class Native(NamedTuple):
    code: Callable[..., str]
    """From Python expressions for the arguments, to one for the result."""
    meaning: Callable[..., Symbolic]
    arity: int = 2


class _Unproved(Exception):
    pass


class _Split(Exception):
    def __init__(self, variable: str, type_key: str) -> None:
        self.variable = variable
        self.type_key = type_key


def recognise(
    key: str, function: Function, program: Program, native_of: Callable[[str], Native | None]
) -> Native | None:
    """`native_of` gives what has been proved of other definitions."""
    result = _result_type(program.definitions[key].type, program)
    for candidate in _candidates(result, len(function.lambdas), program) if result else ():
        try:
            _Induction(key, function, candidate, program, native_of).prove({})
        except _Unproved:
            continue
        return candidate
    return None


def _result_type(type_: Term, program: Program) -> TypeDecl | None:
    while True:
        head, _ = spine(type_, program)
        if isinstance(head, Bang | Lam):
            type_ = head.body
        elif isinstance(head, Pi):
            type_ = head.codomain
        else:
            return program.types[head.key] if isinstance(head, TypeName) else None


def _candidates(result: TypeDecl, arity: int, program: Program) -> Iterator[Native]:
    if result.kind is TypeKind.NATURAL and arity == 1:
        yield Native("machine.natural({0} * 2)".format, lambda a: _sum(a, a), 1)
        yield Native("{0} >> 1".format, _half, 1)
    if arity != 2:
        return
    if result.kind is TypeKind.NATURAL:
        yield Native("machine.natural({0} + {1})".format, _sum)
        yield Native("machine.natural({0} * {1})".format, _product)
        yield Native("{0} - {1} if {0} > {1} else 0".format, _monus)
        yield Native("{1} - {0} if {1} > {0} else 0".format, lambda a, b: _monus(b, a))
        yield Native("{0} if {0} > {1} else {1}".format, lambda a, b: _sum(a, _monus(b, a)))
        yield Native("{0} if {0} < {1} else {1}".format, lambda a, b: _sum(a, _monus(a, b), -1))
    elif [field_count(program.constructors[key]) for key in result.constructors] == [0, 0]:
        for yes, no in (result.constructors, result.constructors[::-1]):
            yield from (_comparison(operator, yes, no) for operator in ("<", ">", "=="))
    elif constructors := list_constructors(result.key, program):
        yield Native("append({0}, {1})".format, partial(_append, constructors))


class _Induction:
    def __init__(
        self,
        key: str,
        function: Function,
        candidate: Native,
        program: Program,
        native_of: Callable[[str], Native | None],
    ) -> None:
        self.key = key
        self.function = function
        self.candidate = candidate
        self.program = program
        self.native_of = native_of
        self.decreasing = set(range(len(function.lambdas)))
        self.steps = 0
        self.parts: list[list[Symbolic]] = []

    def prove(self, splits: dict[str, str]) -> None:
        """For all arguments in which each variable of `splits` is built with the constructor given there."""
        lambdas = self.function.lambdas
        self.parts = [[] for _ in lambdas]
        arguments = [self.unknown(f"x{index}", splits, parts) for index, parts in enumerate(self.parts)]
        try:
            found = self.evaluate(
                self.function.body, dict(zip((f.name for f in lambdas), arguments, strict=True))
            )
        except _Split as split:
            if len(splits) == _MOST_SPLITS:
                raise _Unproved from None
            for constructor in self.program.types[split.type_key].constructors:
                self.prove({**splits, split.variable: constructor})
            return
        if found != self.candidate.meaning(*arguments):
            raise _Unproved

    def unknown(self, variable: str, splits: dict[str, str], parts: list[Symbolic]) -> Symbolic:
        if variable not in splits:
            return _atom(variable)
        count = field_count(self.program.constructors[splits[variable]])
        fields = [self.unknown(f"{variable}.{index}", splits, parts) for index in range(count)]
        parts += fields
        return self.build(splits[variable], fields)

    def build(self, constructor: str, fields: Sequence[Symbolic]) -> Symbolic:
        decl = self.program.constructors[constructor]
        if len(fields) != field_count(decl):
            raise _Unproved
        if is_natural(decl, self.program):
            return _sum(fields[0], _number(1)) if fields else _number(0)
        return Built(constructor, tuple(fields))

    def evaluate(self, term: Term, scope: dict[Name, Symbolic]) -> Symbolic:
        self.steps += 1
        if self.steps > _MOST_STEPS:
            raise _Unproved
        head, terms = spine(term, self.program)
        arguments = [self.evaluate(argument, scope) for argument in terms]
        if isinstance(head, Constructor):
            return self.build(head.key, arguments)
        if (key := forced_global(head)) is not None:
            return self.call(key, arguments)
        match None if arguments else head:
            case Var(name) if name in scope:
                return scope[name]
            case NatLiteral(value) if value.bit_length() < 64:
                return _number(value)
            case Let(name, value, body):
                return self.evaluate(body, {**scope, name: self.evaluate(value, scope)})
            case Case() as case if case.branches:
                return self.select(case, self.evaluate(case.scrutinee, scope), scope)
        raise _Unproved

    def call(self, key: str, arguments: list[Symbolic]) -> Symbolic:
        if key == self.key:
            if len(arguments) != len(self.parts):
                raise _Unproved
            self.decreasing &= {i for i, argument in enumerate(arguments) if argument in self.parts[i]}
            if not self.decreasing:
                raise _Unproved
            return self.candidate.meaning(*arguments)
        native = self.native_of(key)
        if native is None or len(arguments) != native.arity:
            raise _Unproved
        return native.meaning(*arguments)

    def select(self, case: Case, value: Symbolic, scope: dict[Name, Symbolic]) -> Symbolic:
        for branch in case.branches:
            decl = self.program.constructors[branch.constructor]
            names = field_names(decl, branch.names)
            if isinstance(value, Built):
                fields = value.fields if value.constructor == decl.key else None
            elif is_natural(decl, self.program) and not value.terms:
                fields = None if names else ()
            elif is_natural(decl, self.program) and _is_positive(value):
                fields = (_sum(value, _number(1), -1),) if names else None
            else:
                raise _Split(_variable(value), decl.type_key)
            if fields is not None:
                return self.evaluate(branch.body, {**scope, **dict(zip(names, fields, strict=True))})
        raise _Unproved


def _polynomial(coefficients: Counter[tuple[str, ...]]) -> Polynomial:
    return Polynomial(tuple(sorted(term for term in coefficients.items() if term[1])))


def _terms(value: Symbolic) -> dict[tuple[str, ...], int]:
    if not isinstance(value, Polynomial):
        raise _Unproved
    return dict(value.terms)


def _number(value: int) -> Polynomial:
    return _polynomial(Counter({(): value}))


def _atom(name: str) -> Polynomial:
    return Polynomial((((name,), 1),))


def _variable(value: Polynomial) -> str:
    match value.terms:
        case (((name,), 1),) if name.startswith("x"):
            return name
    raise _Unproved


def _sum(left: Symbolic, right: Symbolic, sign: int = 1) -> Polynomial:
    total = Counter(_terms(left))
    for atoms, coefficient in _terms(right).items():
        total[atoms] += sign * coefficient
    return _polynomial(total)


def _product(left: Symbolic, right: Symbolic) -> Polynomial:
    total: Counter[tuple[str, ...]] = Counter()
    for these, a in _terms(left).items():
        for those, b in _terms(right).items():
            total[tuple(sorted(these + those))] += a * b
    return _polynomial(total)


def _is_natural(value: Polynomial) -> bool:
    return all(coefficient > 0 for _, coefficient in value.terms)


def _is_positive(value: Polynomial) -> bool:
    return _is_natural(value) and () in _terms(value)


def _monus(left: Symbolic, right: Symbolic) -> Polynomial:
    difference = _sum(left, right, -1)
    if _is_natural(difference):
        return difference
    return _number(0) if _is_natural(_sum(right, left, -1)) else _atom(f"monus {difference}")


def _half(value: Symbolic) -> Polynomial:
    whole = _terms(value).get((), 0) // 2
    rest = _sum(value, _number(2 * whole), -1)
    if not _is_natural(rest):
        raise _Unproved
    return _sum(_number(whole), _atom(f"half {rest}") if any(_terms(rest)) else _number(0))


def _comparison(operator: str, yes: str, no: str) -> Native:
    def meaning(left: Symbolic, right: Symbolic) -> Symbolic:
        excess, lack = _sum(left, right, -1), _sum(right, left, -1)
        if operator == "<":
            excess, lack = lack, excess
        if operator == "==":
            holds, fails = not excess.terms, _is_positive(excess) or _is_positive(lack)
        else:
            holds, fails = _is_positive(excess), _is_natural(lack)
        return Built(yes) if holds else Built(no) if fails else _atom(f"{operator} {excess} {yes}")

    return Native(lambda a, b: f"({yes!a},) if {a} {operator} {b} else ({no!a},)", meaning)


def _append(constructors: tuple[str, str], left: Symbolic, right: Symbolic) -> Symbolic:
    if not isinstance(left, Built):
        return _atom(f"append {left} {right}")
    if left.constructor not in constructors:
        raise _Unproved
    if not left.fields:
        return right
    return Built(left.constructor, (left.fields[0], _append(constructors, left.fields[1], right)))
