"""The grammar's LALR tables. Lark builds them, and tables.json keeps them, so that a run need not.

Running this module rewrites tables.json.
"""

import hashlib
import json
from pathlib import Path
from typing import Any, TypedDict

GRAMMAR = Path(__file__).with_name("grammar.lark")
STORED = Path(__file__).with_name("tables.json")
END = "$END"

_STARTS = ["declaration", "expression"]


class Tables(TypedDict):
    grammar: str
    """A hash of the grammar that the tables are for."""
    rules: list[list[Any]]
    """Each is [the symbol it makes, how many values it takes, its action or None]."""
    states: list[dict[str, int]]
    """From a symbol to the next state, or to `~i` for a reduction by rule i."""
    starts: dict[str, list[int]]
    """From a start symbol to its first and last state."""


def load() -> Tables:
    tables: Tables = json.loads(STORED.read_bytes())
    return tables if tables["grammar"] == _grammar_hash() else build()


def build() -> Tables:
    from lark import Lark
    from lark.common import ParserConf
    from lark.parsers.lalr_analysis import LALR_Analyzer, Shift

    rules = Lark(GRAMMAR.read_text("utf-8"), parser="lalr", lexer="basic", start=_STARTS).rules
    analyzer: Any = LALR_Analyzer(ParserConf(rules, {}, _STARTS), strict=True)
    analyzer.compute_lalr()
    table = analyzer.parse_table

    # Lark's numbering depends on hashing. Numbering states as they are reached makes the file reproducible.
    order = [table.start_states[start] for start in _STARTS]
    states = []
    for state in order:
        row = {}
        for symbol, (action, target) in sorted(table.states[state].items()):
            if action is Shift and target not in order:
                order.append(target)
            row[str(symbol)] = order.index(target) if action is Shift else ~rules.index(target)
        states.append(row)
    return {
        "grammar": _grammar_hash(),
        "rules": [[str(r.origin.name), len(r.expansion), r.alias and str(r.alias)] for r in rules],
        "states": states,
        "starts": {
            s: [order.index(table.start_states[s]), order.index(table.end_states[s])] for s in _STARTS
        },
    }


def _grammar_hash() -> str:
    return hashlib.sha256(GRAMMAR.read_text("utf-8").encode()).hexdigest()


if __name__ == "__main__":
    STORED.write_text(json.dumps(build(), separators=(",", ":")) + "\n", "utf-8")
