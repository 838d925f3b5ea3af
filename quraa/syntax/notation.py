"""Expands `let` blocks, `do` blocks, idiom brackets and vectors."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from quraa.diagnostics import Span
from quraa.syntax import tree
from quraa.syntax.errors import fault, join, missing_definition
from quraa.syntax.operators import Atom, Group, application, spine
from quraa.syntax.patterns import Matcher, pattern_of


class Signature(NamedTuple):
    name: tree.Ident
    type: tree.Expr


class Equation(NamedTuple):
    """`head = body`. The parameters before a dot, if there is one, are `erased`."""

    head: list[Atom]
    body: tree.Expr
    erased: Sequence[Atom] = ()

    @property
    def span(self) -> Span:
        return join(self.head[0].span, self.body.span)

    @property
    def name(self) -> tree.Ident | None:
        return defined_name(self.head[0])


Binding = Signature | Equation


class Bind(NamedTuple):
    """`pattern <- action`."""

    pattern: list[Atom]
    action: tree.Expr


class LetStatement(NamedTuple):
    span: Span
    bindings: list[Binding]


Statement = tree.Expr | Bind | LetStatement


def defined_name(atom: Atom) -> tree.Ident | None:
    """A variable, or an operator in parentheses."""
    if isinstance(atom, tree.Name) and not atom.text[0].isupper() and atom.text != tree.WILDCARD:
        return tree.Ident(atom.text, atom.span)
    return None


def let(matcher: Matcher, keyword: Span, bindings: Sequence[Binding], body: tree.Expr) -> tree.Expr:
    if not bindings:
        raise fault("syntax-error", "expected a binding after `let`", keyword)
    for signature, equation in reversed(list(_with_signatures(bindings))):
        span = join(equation.span, body.span)
        name, parameters = equation.name, equation.head[1:]
        if name is None:
            body = matcher.bind(pattern_of(application(equation.head)), equation.body, body, span)
            continue
        value = matcher.abstract(parameters, equation.body)
        if signature and parameters and _mentions(value, name.text):
            body = tree.LetRec(span, name, signature.type, value, body)
        else:
            body = tree.Let(span, name, signature.type if signature else None, value, body)
    body.span = join(keyword, body.span)
    return body


def _with_signatures(bindings: Sequence[Binding]) -> Iterator[tuple[Signature | None, Equation]]:
    items = iter(bindings)
    for item in items:
        if isinstance(item, Equation):
            yield None, item
            continue
        equation = next(items, None)
        if not (isinstance(equation, Equation) and equation.name and equation.name.text == item.name.text):
            raise missing_definition(item.name.text, item.name.span)
        yield item, equation


def do(matcher: Matcher, statements: Sequence[Statement]) -> tree.Expr:
    *before, result = statements
    if not isinstance(result, tree.Expr):
        span = result.span if isinstance(result, LetStatement) else result.pattern[0].span
        hint = "end it with an expression, such as `return x`"
        raise fault("syntax-error", "a `do` block cannot end with a binding", span, hint)
    for statement in reversed(before):
        if isinstance(statement, LetStatement):
            result = let(matcher, statement.span, statement.bindings, result)
        elif isinstance(statement, Bind):
            span = join(statement.pattern[0].span, statement.pattern[-1].span)
            rest = matcher.abstract([Group(span, [application(statement.pattern)])], result)
            result = _call("bind", "a do block", join(span, statement.action.span), statement.action, rest)
        else:
            result = _call("seq", "a do block", statement.span, statement, result)
    return result


def idiom(expression: tree.Expr, span: Span) -> tree.Expr:
    function, *arguments = spine(expression)
    result = _call("pure", "idiom brackets", function.span, function)
    for argument in arguments:
        result = _call("ap", "idiom brackets", span, result, argument)
    return _call("join", "idiom brackets", span, result)


def vector(elements: Sequence[tree.Expr], span: Span) -> tree.Expr:
    result = _call("VNil", "a vector literal", span)
    for element in reversed(elements):
        result = _call("VCons", "a vector literal", span, element, result)
    return result


def _call(function: str, notation: str, span: Span, *arguments: tree.Expr) -> tree.Expr:
    result: tree.Expr = tree.Name(span, function, notation)
    for argument in arguments:
        result = tree.App(span, result, argument)
    return result


def _mentions(expression: tree.Expr, name: str) -> bool:
    """Whether `name` occurs free."""
    pending, seen = [expression], set()
    while pending:
        node = pending.pop()
        if node in seen:
            continue
        seen.add(node)
        if isinstance(node, tree.Name) and node.text == name:
            return True
        pending.extend(
            child for child, bound in _children(node) if child and all(b.text != name for b in bound)
        )
    return False


def _children(node: tree.Expr) -> list[tuple[tree.Expr | None, Sequence[tree.Ident]]]:
    """Each part outside grades, with the names that `node` binds in it."""
    match node:
        case tree.App(_, a, b) | tree.Pair(_, a, b) | tree.Annotated(_, a, b) | tree.Tensor(_, a, b):
            return [(a, ()), (b, ())]
        case tree.Constrained(_, a, b) | tree.CircType(_, a, b):
            return [(a, ()), (b, ())]
        case tree.Bang(_, body):
            return [(body, ())]
        case (
            tree.Lambda(_, x, domain, body) | tree.Pi(_, x, _, domain, body) | tree.Sigma(_, x, domain, body)
        ):
            return [(domain, ()), (body, [x])]
        case tree.Let(_, x, type_, value, body):
            return [(type_, ()), (value, ()), (body, [x])]
        case tree.LetRec(_, x, type_, value, body):
            return [(type_, ()), (value, [x]), (body, [x])]
        case tree.LetTuple(_, names, value, body):
            return [(value, ()), (body, names)]
        case tree.Case(_, scrutinee, alternatives, default):
            fallback = [(default.body, [default.name])] if default else []
            return [(scrutinee, ()), *((a.body, a.names) for a in alternatives), *fallback]
    return []
