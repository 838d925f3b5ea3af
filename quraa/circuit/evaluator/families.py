"""What a type declaration says about its values, as terms that the compiler can turn into functions."""

from collections.abc import Sequence

from quraa.circuit.evaluator.erasure import applied, kind_arity, spine
from quraa.core.program import ConstructorDecl, Program, TypeDecl
from quraa.core.terms import (
    Branch,
    Case,
    Constructor,
    Evidence,
    Let,
    LetPair,
    Name,
    NatLiteral,
    Pair,
    Pi,
    Term,
    UnitType,
    Var,
)
from quraa.diagnostics import Span


def unfolding(family: TypeDecl, program: Program) -> tuple[list[Name], Term]:
    """From a simple family's arguments to the constructor that they pick, applied to its fields' types."""
    parameters = [Name("_") for _ in range(kind_arity(family.type))]
    bodies = []
    for decl in (program.constructors[key] for key in family.constructors):
        fields = (binder.type for binder in decl.binders if not binder.mode.erased)
        bodies.append(_given_result(decl, parameters, applied(Constructor(decl.key), fields), program))
    cases = [body for body in bodies if isinstance(body, Case)]
    if len(cases) < 2:
        return parameters, bodies[0]
    return parameters, Case(cases[0].scrutinee, tuple(case.branches[0] for case in cases), cases[0].span)


def field_types(decl: ConstructorDecl, program: Program) -> tuple[list[Name], Term]:
    """From a data type's arguments to a chain of arrows, one from each field of the constructor."""
    parameters = [Name("_") for _ in range(kind_arity(program.types[decl.type_key].type))]
    chain: Term = UnitType()
    for binder in reversed(decl.binders):
        if not binder.mode.erased:
            chain = Pi(binder.name, binder.mode, binder.type, chain)
    return parameters, _given_result(decl, parameters, chain, program)


def _given_result(decl: ConstructorDecl, parameters: Sequence[Name], body: Term, program: Program) -> Term:
    """Bind the constructor's erased binders by matching its result. Any `case` comes outermost."""
    patterns = [pattern for pattern in decl.result if not isinstance(pattern, Evidence)]
    pairs = zip(patterns, parameters, strict=True)
    for pattern, parameter in sorted(pairs, key=lambda pair: not isinstance(pair[0], Var)):
        body = _matching(pattern, parameter, body, decl.span, program)
    return body


def _matching(pattern: Term, subject: Name, body: Term, span: Span, program: Program) -> Term:
    head, parts = spine(pattern, program)
    if isinstance(head, Var):
        return Let(head.name, Var(subject), body)
    if isinstance(head, NatLiteral):
        keys = program.types[head.type_key].constructors
        parts = [NatLiteral(head.value - 1, head.type_key)] if head.value else []
        head = Constructor(next(key for key in keys if len(program.constructors[key].binders) == len(parts)))
    elif isinstance(head, Pair):
        parts = [head.left, head.right]
    names = [Name("_") for _ in parts]
    for part, name in zip(parts, names, strict=True):
        body = _matching(part, name, body, span, program)
    if isinstance(head, Pair):
        return LetPair(names[0], names[1], Var(subject), body)
    if not isinstance(head, Constructor):
        return body
    fields = iter(names)
    binders = program.constructors[head.key].binders
    bound = tuple(Name("_") if binder.mode.erased else next(fields) for binder in binders)
    return Case(Var(subject), (Branch(head.key, bound, body),), span)
