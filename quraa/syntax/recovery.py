"""Guesses what a declaration with a syntax error declares, so that its uses are not reported as well."""

from collections.abc import Iterator, Sequence

from quraa.syntax import tree
from quraa.syntax.errors import join
from quraa.syntax.layout import CLOSER_OF, CLOSERS
from quraa.syntax.lexer import Token


def salvage(tokens: Sequence[Token]) -> tree.Broken:
    span = join(tokens[0].span, tokens[-1].span)
    if tokens[0].kind == "INSTANCE":
        return tree.Broken(span, (), instance_of=_class_of_instance(tokens))
    names = {token.text: tree.Ident(token.text, token.span) for token in _declared(tokens)}
    return tree.Broken(span, tuple(names.values()))


def _outside_brackets(tokens: Sequence[Token]) -> Iterator[Token]:
    depth = 0
    for token in tokens:
        depth += (token.kind in CLOSER_OF) - (token.kind in CLOSERS)
        if depth <= 0:
            yield token


def _name_at(tokens: Sequence[Token], index: int) -> Iterator[Token]:
    match tokens[index : index + 2]:
        case [Token(kind="VAR" | "CON") as name, *_] | [Token(kind="LPAREN"), Token(kind="OPERATOR") as name]:
            yield name


def _declared(tokens: Sequence[Token]) -> Iterator[Token]:
    keyword = tokens[0].kind
    if keyword in ("VAR", "LPAREN"):
        yield from _name_at(tokens, 0)
    if keyword not in ("OBJECT", "GATE", "CONTROLLED", "DATA", "SIMPLE", "CLASS"):
        return
    yield from [token for token in _outside_brackets(tokens) if token.kind in ("CON", "VAR")][:1]
    if keyword in ("DATA", "SIMPLE", "CLASS"):
        for index, token in enumerate(tokens):
            if keyword == "CLASS" and (token.starts_line or tokens[index - 1].kind == "OPEN"):
                yield from _name_at(tokens, index)
            elif keyword != "CLASS" and token.kind in ("EQUALS", "BAR"):
                yield from _name_at(tokens, index + 1)
    elif [token.kind for token in tokens[-2:]] == ["COLON", "CON"]:
        yield tokens[-1]


def _class_of_instance(tokens: Sequence[Token]) -> str | None:
    name = None
    for token in _outside_brackets(tokens):
        if token.kind == "WHERE":
            break
        if token.kind in ("ARROW", "IMPLIES"):
            name = None
        elif token.kind == "CON":
            name = name or token.text
    return name
