"""The values in one case's registers, as the case runs forwards or backwards."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from quraa import index
from quraa.index import Expr
from quraa.schema.model import CallStep, Case, GateStep, Port, SlotStep, Wires
from quraa_algebras.assertions.symbolic.rows import Row, Rows

Action = GateStep | CallStep | SlotStep


class Frame:
    """`arguments` gives the schema's parameters in the caller's terms, where the case is read in place."""

    def __init__(self, rows: Rows, arguments: Mapping[str, Expr]) -> None:
        self.rows = rows
        self._arguments = arguments

    def size(self, expr: Expr) -> Expr:
        return expr.substitute(self._arguments) if self._arguments else expr


class Forwards(Frame):
    backwards = False

    def __init__(self, rows: Rows, arguments: Mapping[str, Expr], inputs: Sequence[Row]) -> None:
        super().__init__(rows, arguments)
        self.values = dict(enumerate(inputs))

    def read(self, wires: Wires) -> Row:
        return self.rows.join(
            self.rows.cut(self.values[part.register], self.size(part.start), self.size(part.length))
            for part in wires
        )

    def take(self, step: Action) -> list[Row]:
        return [self.read(wires) for wires in step.inputs]

    def result_sizes(self, step: Action) -> list[Expr]:
        return [self.size(register.size) for register in step.outputs]

    def give(self, step: Action, results: Sequence[Row]) -> None:
        self.values.update(zip((register.id for register in step.outputs), results, strict=True))

    def finish(self, case: Case, ports: Sequence[Port]) -> list[Row]:
        return [self.read(wires) for wires in case.outputs]


class Backwards(Frame):
    """A register's value arrives slice by slice, from the steps that would have consumed it."""

    backwards = True

    def __init__(self, rows: Rows, arguments: Mapping[str, Expr], case: Case, outputs: Sequence[Row]) -> None:
        super().__init__(rows, arguments)
        self._slices: dict[int, list[tuple[Expr, Expr, Row]]] = defaultdict(list)
        self._write(case.outputs, outputs)

    def take(self, step: Action) -> list[Row]:
        return [self._assemble(register.id, register.size) for register in step.outputs]

    def result_sizes(self, step: Action) -> list[Expr]:
        return [self.size(index.total(part.length for part in wires)) for wires in step.inputs]

    def give(self, step: Action, results: Sequence[Row]) -> None:
        self._write(step.inputs, results)

    def finish(self, case: Case, ports: Sequence[Port]) -> list[Row]:
        return [self._assemble(register, port.size) for register, port in enumerate(ports)]

    def _write(self, places: Sequence[Wires], values: Sequence[Row]) -> None:
        for wires, row in zip(places, values, strict=True):
            offset = index.ZERO
            for part in wires:
                length = self.size(part.length)
                if not self.rows.is_empty(length):
                    value = self.rows.cut(row, offset, length)
                    self._slices[part.register].append((self.size(part.start), length, value))
                offset += length

    def _assemble(self, register: int, size: Expr) -> Row:
        rows = self.rows
        pending = self._slices.pop(register, [])
        pieces = [piece for _, _, row in pending for piece in row]
        ordered, offset = [], index.ZERO
        while pending:
            starts = [start for start, _, _ in pending]
            found = [k for k, start in enumerate(starts) if start == offset] or [
                k
                for k, start in enumerate(starts)
                if rows.at_most(start, offset) and rows.at_most(offset, start)
            ]
            if not found:
                return rows.blur(pieces, self.size(size))
            _, length, row = pending.pop(found[0])
            ordered.append(row)
            offset += length
        return rows.join(ordered)
