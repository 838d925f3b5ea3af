"""The later dialect's flags: pragmas such as `#Controllable`, and triples such as `{1,0,1}`.

A gate's flags say what it allows. Elsewhere they are dropped, because the analysis finds out for itself
what a function's circuit allows.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from quraa.syntax.lexer import Token

_FLAGGED = ("BANG", "CIRC", "ARROW", "VAR", "RPAREN")


class Modality(NamedTuple):
    """None where the program does not say."""

    controllable: bool | None = None
    reversible: bool | None = None


def keep_gate_flags(tokens: Iterable[Token]) -> Iterator[Token]:
    """Moves a gate's pragmas after its keyword, as MODALITY tokens, and drops all other flags."""
    pragmas: list[Token] = []
    previous = ""
    for token in tokens:
        if token.kind == "PRAGMA":
            token.kind = "MODALITY"
            pragmas.append(token)
        elif pragmas:
            if token.kind != "COMMA":
                yield from _after_pragmas(pragmas, token)
                pragmas, previous = [], token.kind
        elif token.kind != "MODALITY" or previous not in _FLAGGED:
            previous = token.kind
            yield token
    yield from pragmas


def _after_pragmas(pragmas: list[Token], token: Token) -> Iterator[Token]:
    token.starts_line, token.indent = pragmas[0].starts_line, pragmas[0].indent
    yield token
    if token.kind == "GATE":
        yield from pragmas


def modality(flags: Iterable[Token]) -> Modality:
    controllable = reversible = None
    for flag in (token.text for token in flags):
        if flag.startswith("{"):  # {boxable, controllable, reversible}, or the last two alone
            *_, controllable, reversible = (digit == "1" for digit in flag if digit.isdigit())
        if flag in ("#Controllable", "#NoControl", "#NoModal"):
            controllable = flag == "#Controllable"
        if flag in ("#Reversible", "#NoReverse", "#NoModal"):
            reversible = flag == "#Reversible"
    return Modality(controllable, reversible)
