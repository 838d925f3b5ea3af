"""What crosses a call: the affine relations among ports, as in Karr's analysis over the field of two.

Single wires make one table. Each set of equally long ports makes another, which holds at every position
and so says nothing when they are empty. Its columns are the constant 1, the single wires, each port's
first wire, and each port's wire at that position. A third leaves out the first position, for loops that
carry their state at the head of a register. A table is kept as the span of its possible rows, so joining
adds rows, and a chain of joins is no longer than there are columns.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import xor

from quraa import index
from quraa.index import Expr
from quraa.schema.model import Port
from quraa_algebras.assertions.forms import ONE, ZERO, Form
from quraa_algebras.assertions.symbolic.rows import Piece, Row, Rows

Table = tuple[int, ...]
"""A reduced basis of bit vectors. The lowest bit of each is a column that no earlier ones determine."""

Relation = tuple[Table, ...]


class Layout:
    """The tables for a list of ports."""

    def __init__(self, ports: Sequence[Port], exact: bool) -> None:
        self.singles = [k for k, port in enumerate(ports) if exact and port.size == index.ONE]
        groups: dict[object, list[int]] = defaultdict(list)
        for k, port in enumerate(ports):
            if not exact or port.size != index.ONE:
                groups[port.size if exact else k].append(k)
        self._exact = exact
        self._groups = list(groups.values())
        self.nothing: Relation = ((),) * (1 + 2 * len(self._groups))
        """No state at all."""

    def observe(self, rows: Rows, values: Sequence[Row]) -> Relation:
        singles = [ONE, *(rows.wire(values[k]) for k in self.singles)]
        tables = [_reduced(_vectors(singles))]
        for group in self._groups:
            whole = [rows.join([values[k]]) for k in group]
            wires = singles + [rows.wire(row) for row in whole]
            for parts in (whole, [rows.tail(row) for row in whole]):
                stretches = rows.aligned(parts)
                tables.append(_reduced(v for _, forms in stretches for v in _vectors(wires + forms)))
        return tuple(tables)

    def complete(
        self, rows: Rows, relation: Relation, given: Sequence[Row], sizes: Sequence[Expr]
    ) -> list[Row]:
        """The most general values of the ports that follow those `given`, which have these `sizes`.

        A table with no rows means that its ports, or their tails, are empty, and `rows` is told so.
        """
        values = dict(enumerate(given))
        singles = [ONE]
        for k in self.singles:
            if k not in values:
                values[k] = (Piece(index.ONE, _next_wire(rows, relation[0], singles)),)
            singles.append(rows.wire(values[k]))
        for group, table, tail_table in zip(self._groups, relation[1::2], relation[2::2], strict=True):
            if group[-1] < len(given):
                continue
            if self._exact and not (table and tail_table):
                rows.facts = rows.facts.assume(index.eq(sizes[group[-1] - len(given)], 1 if table else 0))
            wires = list(singles)
            for k in group:
                wires.append(rows.wire(given[k]) if k < len(given) else _next_wire(rows, table, wires))
            for place, k in enumerate(group):
                if k in values:
                    continue
                size, others = sizes[k - len(given)], [values[earlier] for earlier in group[:place]]
                row = _next_row(rows, table, wires, others, size)
                if row is None and self._exact and rows.at_most(index.ONE, size):
                    tail = _next_row(rows, tail_table, wires, [*map(rows.tail, others)], size - 1)
                    head = Piece(index.ONE, wires[len(singles) + place])
                    row = (head, *(rows.unknown(size - 1) if tail is None else tail))
                values[k] = rows.unknown(size) if row is None else row
        return [values[len(given) + k] for k in range(len(sizes))]


def join(first: Relation, second: Relation) -> Relation:
    return tuple(_reduced(a + b) for a, b in zip(first, second, strict=True))


def is_empty(relation: Relation) -> bool:
    return not relation[0]


def _next_wire(rows: Rows, table: Table, wires: Sequence[Form]) -> Form:
    terms = _terms(table, len(wires))
    return rows.logic.variable() if terms is None else reduce(xor, (wires[k] for k in terms), ZERO)


def _next_row(
    rows: Rows, table: Table, wires: Sequence[Form], others: Sequence[Row], size: Expr
) -> Row | None:
    terms = _terms(table, len(wires) + len(others))
    if terms is None:
        return None
    shared = reduce(xor, (wires[k] for k in terms if k < len(wires)), ZERO)
    summands = [others[k - len(wires)] for k in terms if k >= len(wires)]
    if not summands:
        return (Piece(size, shared),)
    return tuple(Piece(length, reduce(xor, forms, shared)) for length, forms in rows.aligned(summands))


def _terms(table: Table, column: int) -> list[int] | None:
    """The earlier columns whose exclusive-or is this one, or None if it is free."""
    terms = [(vector & -vector).bit_length() - 1 for vector in table if vector >> column & 1]
    return None if column in terms else terms


def _vectors(columns: Sequence[Form]) -> Iterable[int]:
    by_atom: dict[int, int] = defaultdict(int)
    for column, form in enumerate(columns):
        for atom in form:
            by_atom[atom] |= 1 << column
    return by_atom.values()


def _reduced(vectors: Iterable[int]) -> Table:
    basis: list[int] = []
    for vector in vectors:
        for known in basis:
            if vector & known & -known:
                vector ^= known
        if vector:
            basis = [known ^ vector if known & vector & -vector else known for known in basis] + [vector]
    return tuple(sorted(basis))
