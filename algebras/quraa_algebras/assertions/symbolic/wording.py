"""A variant's facts in words. Outputs are numbered from 1, and an input's name means its value on entry."""

from collections import Counter
from collections.abc import Iterator, Sequence

from quraa import index
from quraa.index import Facts
from quraa_algebras.assertions.forms import ONE, pattern_of
from quraa_algebras.assertions.postcondition import sentence
from quraa_algebras.assertions.symbolic.fixpoint import Fixpoint
from quraa_algebras.assertions.symbolic.relation import is_empty
from quraa_algebras.assertions.symbolic.rows import Row, Rows
from quraa_algebras.assertions.symbolic.variants import Variant


def postcondition(fixpoint: Fixpoint, variant: Variant) -> str:
    if is_empty(variant.summary):
        return sentence([])
    rows, inputs = fixpoint.entry(variant, Facts())
    outputs = variant.layout.complete(rows, variant.summary, inputs, [port.size for port in variant.leaving])
    names = _input_names(variant) + _numbered("out", len(outputs))
    return sentence(list(_facts(rows, names, inputs + outputs, len(inputs))))


def situation(fixpoint: Fixpoint, variant: Variant) -> str:
    """Which schema the variant is, and what it takes for granted."""
    rows, inputs = fixpoint.entry(variant, Facts())
    facts = list(_facts(rows, _input_names(variant), inputs, 0))
    if variant.context.states is not None:
        facts.append(f"{len(variant.context.states)} states of its single wires are possible")
    subject = ("the reverse of " if variant.context.backwards else "") + variant.context.schema.title
    return f"{subject}, where {'; '.join(facts)}" if facts else f"{subject}, on any input"


def _facts(rows: Rows, names: Sequence[str], values: Sequence[Row], first: int) -> Iterator[str]:
    ports = []
    for k, (name, row) in enumerate(zip(names, values, strict=True)):
        row = rows.join([row])
        if len(row) == 1:
            ports.append((name, row[0], k >= first))
        elif len(row) == 2 and row[0].length == index.ONE:
            ports += [(f"{name}[0]", row[0], k >= first), (f"{name}[1..]", row[1], k >= first)]
    # Single wires come first, so that a row is described by them and never the other way round.
    ports.sort(key=lambda port: port[1].length != index.ONE)
    pattern = pattern_of(piece.form for _, piece, _ in ports)
    for position, ((name, piece, wanted), form) in enumerate(zip(ports, pattern.forms, strict=True)):
        if not wanted:
            continue
        uniform = piece.length != index.ONE and not rows.running(piece.form)
        if position in pattern.basis:
            if uniform:
                yield f"the wires of {name} are all equal"
            continue
        terms = " xor ".join(ports[pattern.basis[atom - 1]][0] for atom in sorted(form - ONE))
        if not terms:
            yield f"{name} == {int(form == ONE)}"
        else:
            yield f"{'each wire of ' if uniform else ''}{name} {'!=' if 0 in form else '=='} {terms}"


def _input_names(variant: Variant) -> list[str]:
    given = variant.context.schema.input_names
    if variant.context.backwards or len(given) != len(variant.entering) or not all(given):
        return _numbered("in", len(variant.entering))
    numbered = {name: iter(_numbered(name, count, ".")) for name, count in Counter(given).items()}
    return [next(numbered[name]) for name in given]


def _numbered(stem: str, count: int, separator: str = "") -> list[str]:
    return [stem] if count == 1 else [f"{stem}{separator}{k}" for k in range(1, count + 1)]
