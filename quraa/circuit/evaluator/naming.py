"""The program's names for the inputs of a circuit, read off a function's parameters and opening patterns."""

from collections.abc import Sequence

from quraa.circuit.evaluator.erasure import field_names, strip
from quraa.circuit.evaluator.values import Fuel, Value, wires_of
from quraa.core.program import Program
from quraa.core.terms import Case, Lam, Let, LetPair, Name, Term, Var

_MOST_NAMES = 500
"""Each name lists its wires, so a pattern that peels a long vector would take quadratic room."""


def input_names(
    function: Term, arguments: Sequence[Value], program: Program, fuel: Fuel
) -> dict[str, tuple[int, ...]]:
    """The outer of two bindings keeps their name. Names that start with `#` are not the user's."""
    known: dict[Name, Value] = {}
    waiting = list(reversed(arguments))
    term = strip(function)
    while len(known) < _MOST_NAMES:
        match term:
            case Lam(name, _, body) if waiting:
                known[name] = waiting.pop()
            case Let(name, source, body):
                if (value := _lookup(source, known)) is not None:
                    known[name] = value
            case LetPair(left, right, source, body):
                if (value := _lookup(source, known)) is not None:
                    known[left], known[right] = value
            case Case(source, (branch,)):
                value, body = _lookup(source, known), branch.body
                if type(value) is tuple and value[0] == branch.constructor:
                    names = field_names(program.constructors[branch.constructor], branch.names)
                    known.update(zip(names, value[1:], strict=True))
            case _:
                break
        term = strip(body)
    named: dict[str, tuple[int, ...]] = {}
    for name, value in known.items():
        if (
            name.text != "_"
            and not name.text.startswith("#")
            and name.text not in named
            and type(value) is tuple
        ):
            named[name.text] = wires_of(value, fuel)
    return named


def _lookup(term: Term, known: dict[Name, Value]) -> Value:
    term = strip(term)
    return known.get(term.name) if isinstance(term, Var) else None
