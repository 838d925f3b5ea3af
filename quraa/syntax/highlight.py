"""Cuts source text into pieces to colour."""

import re
from collections.abc import Iterator

from quraa.syntax.lexer import KEYWORDS, tokenize

_KINDS = {
    **dict.fromkeys([*KEYWORDS.values(), "PRAGMA"], "keyword"),
    **dict.fromkeys(["CON", "CIRC", "TYPE", "UNIT"], "constructor"),
    **dict.fromkeys(["NUMBER", "REAL"], "number"),
    **dict.fromkeys(["STRING", "UNCLOSED_STRING"], "string"),
    **dict.fromkeys(["OPERATOR", "BACKTICKED", "LAMBDA", "ARROW", "LARROW", "IMPLIES"], "operator"),
    **dict.fromkeys(["EQUALS", "COLON", "STAR", "BANG", "BAR", "DOT", "ARROW_GRADE"], "operator"),
    "VAR": "name",
}
_GAP_PIECE = re.compile(r"(\s+)|[^\n]+")


def highlight(text: str) -> Iterator[tuple[str, str]]:
    """Pairs of a kind and a piece, whose pieces join to give `text`.

    The kinds are keyword, constructor, name, operator, number, string, comment, punctuation and space.
    """
    position = 0
    for token in tokenize(text, ""):
        if token.kind == "UNCLOSED_COMMENT":
            break
        yield from _gap(text[position : token.offset])
        position = token.offset + token.span.end_column - token.span.column
        yield _KINDS.get(token.kind, "punctuation"), text[token.offset : position]
    yield from _gap(text[position:])


def _gap(text: str) -> Iterator[tuple[str, str]]:
    for piece in _GAP_PIECE.finditer(text):
        yield "space" if piece[1] else "comment", piece[0]
