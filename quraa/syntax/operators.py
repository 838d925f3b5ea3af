"""Groups a flat sequence of operands and operators by fixity.

`(x : A) ->`, `{x : A} ->`, `(x : A) *` and `(C) =>` are prefixes that reach as far right as they can.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple

from quraa.diagnostics import Span
from quraa.syntax import tree
from quraa.syntax.errors import BORROWED_SYMBOLS, fault, join
from quraa.syntax.fixity import BACKTICK_DEFAULT, BANG_LEVEL, BUILT_IN, Fixities, Fixity
from quraa.syntax.lexer import Token


class Group(NamedTuple):
    """Expressions between parentheses: a tuple, a binder, constraints or grouping, as the place decides."""

    span: Span
    items: list[tree.Expr]


class Binder(NamedTuple):
    """`(x y : A)`, or `{x y : A}` as an operand."""

    span: Span
    names: list[tree.Ident]
    type: tree.Expr


class Graded(NamedTuple):
    """`!` or `->`, with any grade."""

    token: Token
    grade: tree.Grade | None


Atom = tree.Expr | Group
Item = list[Atom] | tree.Expr | Binder | Token | Graded


def expression_of(atom: Atom) -> tree.Expr:
    if not isinstance(atom, Group):
        return atom
    result = atom.items[0]
    for item in atom.items[1:]:
        result = tree.Pair(atom.span, result, item)
    return result


def application(atoms: Sequence[Atom]) -> tree.Expr:
    result, start = expression_of(atoms[0]), atoms[0].span
    for atom in atoms[1:]:
        result = tree.App(join(start, atom.span), result, expression_of(atom))
    return result


def spine(expression: tree.Expr) -> list[tree.Expr]:
    """A function and its arguments."""
    parts = []
    while isinstance(expression, tree.App):
        parts.append(expression.argument)
        expression = expression.function
    return [expression, *reversed(parts)]


def variable_of(atom: Atom) -> tree.Ident | None:
    if isinstance(atom, tree.Name) and (atom.text[0] == "_" or atom.text[0].isalpha()):
        return None if atom.text[0].isupper() else tree.Ident(atom.text, atom.span)
    return None


def binder_of(atom: Atom) -> Binder | None:
    if not (isinstance(atom, Group) and len(atom.items) == 1 and isinstance(atom.items[0], tree.Annotated)):
        return None
    parts = spine(atom.items[0].term)
    names = [name for part in parts if (name := variable_of(part))]
    return Binder(atom.span, names, atom.items[0].type) if len(names) == len(parts) else None


def arrows(
    binder: Binder, mode: Literal["explicit", "implicit", "erased"], grade: tree.Grade | None, body: tree.Expr
) -> tree.Expr:
    span = join(binder.span, body.span)
    for name in reversed(binder.names):
        body, grade = tree.Pi(span, name, mode, binder.type, body, grade), None
    return body


class _Prefix(NamedTuple):
    level: float
    span: Span
    build: Callable[[tree.Expr], tree.Expr]


class _Infix(NamedTuple):
    fixity: Fixity
    token: Token
    grade: tree.Grade | None


class _Operand(NamedTuple):
    """`span` includes any parentheses."""

    value: tree.Expr
    span: Span


def resolve(sequence: Sequence[Item], fixities: Fixities) -> tree.Expr:
    if len(sequence) == 1 and isinstance(sequence[0], list):
        return application(sequence[0])
    operands: list[_Operand] = []
    pending: list[_Prefix | _Infix] = []
    items = iter(sequence)
    for item in items:
        if isinstance(item, Graded):
            pending.append(_Prefix(BANG_LEVEL, item.token.span, partial(_bang, item)))
            continue
        assert not isinstance(item, Token)
        following = next(items, None)
        operator = Graded(following, None) if isinstance(following, Token) else following
        if not isinstance(operator, Graded):
            operands.append(_operand(item))
        elif prefix := _binding_prefix(item, operator):
            pending.append(prefix)
        else:
            operands.append(_operand(item))
            infix = _Infix(_fixity_of(operator.token, fixities), *operator)
            while pending and _binds_first(pending[-1], infix):
                _reduce(pending.pop(), operands)
            pending.append(infix)
    while pending:
        _reduce(pending.pop(), operands)
    return operands[0].value


def _operand(item: list[Atom] | tree.Expr | Binder) -> _Operand:
    if isinstance(item, Binder):
        raise fault("syntax-error", "expected `->` after this implicit argument", item.span)
    if isinstance(item, list):
        return _Operand(application(item), join(item[0].span, item[-1].span))
    return _Operand(item, item.span)


def _binding_prefix(item: list[Atom] | tree.Expr | Binder, operator: Graded) -> _Prefix | None:
    kind = operator.token.kind
    if isinstance(item, Binder) and kind == "ARROW":
        return _Prefix(math.inf, item.span, partial(arrows, item, "implicit", operator.grade))
    if not isinstance(item, list):
        return None
    if kind == "IMPLIES":
        span = join(item[0].span, item[-1].span)
        return _Prefix(math.inf, span, partial(_constrained, span, constraints_of(item)))
    if kind in ("ARROW", "STAR") and len(item) == 1 and (binder := binder_of(item[0])):
        if kind == "STAR":
            return _Prefix(math.inf, binder.span, partial(_sigma, binder))
        return _Prefix(math.inf, binder.span, partial(arrows, binder, "explicit", operator.grade))
    return None


def constraints_of(atoms: Sequence[Atom]) -> list[tree.Expr]:
    if len(atoms) == 1 and isinstance(atoms[0], Group):
        return atoms[0].items
    return [] if len(atoms) == 1 and isinstance(atoms[0], tree.UnitValue) else [application(atoms)]


def _bang(bang: Graded, body: tree.Expr) -> tree.Expr:
    return tree.Bang(join(bang.token.span, body.span), body, bang.grade)


def _constrained(start: Span, constraints: list[tree.Expr], body: tree.Expr) -> tree.Expr:
    for constraint in reversed(constraints):
        body = tree.Constrained(join(start, body.span), constraint, body)
    return body


def _sigma(binder: Binder, body: tree.Expr) -> tree.Expr:
    for name in reversed(binder.names):
        body = tree.Sigma(join(binder.span, body.span), name, binder.type, body)
    return body


def _fixity_of(operator: Token, fixities: Fixities) -> Fixity:
    if fixity := BUILT_IN.get(operator.text) or fixities.get(operator.text):
        return fixity
    if operator.kind == "BACKTICKED":
        return BACKTICK_DEFAULT
    declare = f"import the file that defines it, or declare it above its first use: infixl 9 {operator.text}"
    hint = BORROWED_SYMBOLS.get(operator.text, declare)
    raise fault("unknown-operator", f"the operator `{operator.text}` is not declared", operator.span, hint)


def _binds_first(left: _Prefix | _Infix, right: _Infix) -> bool:
    if isinstance(left, _Prefix):
        return left.level <= right.fixity.level
    if left.fixity.level != right.fixity.level:
        return left.fixity.level < right.fixity.level
    if left.fixity != right.fixity or left.fixity.associativity == "none":
        message = (
            f"`{left.token.text}` and `{right.token.text}` are both of level {left.fixity.level}"
            " and do not associate with each other"
        )
        raise fault("ambiguous-operators", message, right.token.span, "add parentheses")
    return left.fixity.associativity == "left"


def _reduce(operator: _Prefix | _Infix, operands: list[_Operand]) -> None:
    right = operands.pop()
    if isinstance(operator, _Prefix):
        value = operator.build(right.value)
        value.span = join(operator.span, right.span)
    else:
        left = operands.pop()
        value = _combine(operator, left, right.value, join(left.span, right.span))
    operands.append(_Operand(value, value.span))


def _combine(operator: _Infix, left: _Operand, right: tree.Expr, span: Span) -> tree.Expr:
    token = operator.token
    if token.kind == "ARROW":
        name = tree.Ident(tree.WILDCARD, left.span)
        return tree.Pi(span, name, "explicit", left.value, right, operator.grade)
    if token.kind == "STAR":
        return tree.Tensor(span, left.value, right)
    if token.kind == "COLON":
        return tree.Annotated(span, left.value, right)
    function = tree.Name(token.span, token.text.strip("`") if token.kind == "BACKTICKED" else token.text)
    return tree.App(span, tree.App(join(left.span, token.span), function, left.value), right)
