"""The circuit that a schema stands for at given sizes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from quraa.circuit.model import BoxOp, Circuit, GateOp
from quraa.schema.model import (
    CallStep,
    Case,
    GateStep,
    Object,
    PredicateStep,
    Schema,
    SlotStep,
    Wires,
)

if TYPE_CHECKING:
    from quraa.index import Solver

_VARYING = "?"


class NotDetermined(Exception):
    """Sizes alone do not give one circuit, or it is larger than was allowed."""


def unfold(schema: Schema, sizes: Mapping[str, int], solver: "Solver", room: int = 2_000_000) -> Circuit:
    """Every call becomes a shared box, and a gate parameter that varies is "?".

    `room` limits the steps and wires of all the distinct boxes together. Calls nest as deep as the program's.
    """
    return _Unfolding(solver, room).circuit(schema, tuple(sizes[name] for name in schema.parameters))


class _Unfolding:
    def __init__(self, solver: "Solver", room: int) -> None:
        self._solver = solver
        self._room = room
        self._circuits: dict[tuple[Schema, tuple[int, ...]], Circuit | None] = {}

    def circuit(self, schema: Schema, arguments: tuple[int, ...]) -> Circuit:
        key = (schema, arguments)
        if key not in self._circuits:
            self._circuits[key] = None
            self._circuits[key] = self._build(schema, dict(zip(schema.parameters, arguments, strict=True)))
        found = self._circuits[key]
        if found is None:
            raise NotDetermined(f"{schema.title} does not terminate")
        return found

    def _build(self, schema: Schema, point: dict[str, int]) -> Circuit:
        case = self._case(schema, point)
        self._take(10 * (1 + len(case.steps)))
        circuit = Circuit((), ())
        registers = {
            number: self._fresh(circuit, port.object, port.size.evaluate(point, self._oracle))
            for number, port in enumerate(schema.inputs)
        }
        circuit.inputs = tuple(wire for register in registers.values() for wire in register)

        def select(rows: tuple[Wires, ...]) -> tuple[int, ...]:
            chosen: list[int] = []
            for part in (part for wires in rows for part in wires):
                start = part.start.evaluate(point, self._oracle)
                chosen += registers[part.register][start : start + part.length.evaluate(point, self._oracle)]
            return tuple(chosen)

        for step in case.steps:
            if isinstance(step, PredicateStep):
                continue
            if isinstance(step, SlotStep):
                raise NotDetermined(f"{schema.title} runs the unknown circuit {step.slot}")
            own = len(step.gate.outputs) if isinstance(step, GateStep) else len(step.outputs)
            for register in step.outputs[:own]:
                size = register.size.evaluate(point, self._oracle)
                registers[register.id] = self._fresh(circuit, register.object, size)
            outputs = tuple(wire for register in step.outputs[:own] for wire in registers[register.id])
            if isinstance(step, CallStep):
                circuit.ops.append(self._call(step, point, select(step.inputs), outputs))
                continue
            rows = step.inputs[len(step.gate.inputs) :]
            for register, row in zip(step.outputs[own:], rows, strict=True):
                registers[register.id] = select((row,))
            parameters = tuple(_VARYING if value is None else value for value in step.parameters)
            inputs = select(step.inputs[: len(step.gate.inputs)])
            circuit.ops.append(GateOp(step.gate, parameters, inputs, outputs, select(rows), step.span))
        circuit.outputs = select(case.outputs)
        return circuit

    def _call(
        self, step: CallStep, point: dict[str, int], inputs: tuple[int, ...], outputs: tuple[int, ...]
    ) -> BoxOp:
        arguments = tuple(argument.evaluate(point, self._oracle) for argument in step.use.arguments)
        self._take(sum(argument.bit_length() for argument in arguments) // 64)
        inner = self.circuit(step.use.schema, arguments)
        ends = (inner.outputs, inner.inputs) if step.reversed else (inner.inputs, inner.outputs)
        if (len(inputs), len(outputs)) != tuple(map(len, ends)):
            raise NotDetermined(f"the wires of {step.use.schema.title} depend on data")
        return BoxOp(inner, inputs, outputs, (), step.reversed, step.conjugating, step.span)

    def _case(self, schema: Schema, point: dict[str, int]) -> Case:
        applicable = [
            case
            for case in schema.cases
            if not case.guard.variables() <= point.keys() or case.guard.evaluate(point, self._oracle)
        ]
        if len(applicable) != 1 or applicable[0].unknowns:
            raise NotDetermined(f"{schema.title} depends on data" if applicable else f"{schema.title} fails")
        return applicable[0]

    def _fresh(self, circuit: Circuit, kind: Object, count: int) -> tuple[int, ...]:
        if not isinstance(kind, str):
            raise NotDetermined(f"the wires of {kind.name} are unknown")
        self._take(count)
        circuit.objects += [kind] * count
        return tuple(range(len(circuit.objects) - count, len(circuit.objects)))

    def _oracle(self, function: str, arguments: tuple[int, ...]) -> int:
        point = dict(zip(self._solver.recurrence(function).parameters, arguments, strict=True))
        value = self._solver.evaluate(function, point) if self._solver.deterministic(function) else None
        if value is None:
            raise NotDetermined("a size depends on data")
        return value

    def _take(self, amount: int) -> None:
        self._room -= amount
        if self._room < 0:
            raise NotDetermined("the circuit is too large")
