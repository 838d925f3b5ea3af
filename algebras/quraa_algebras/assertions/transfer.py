"""What one gate does to a set of basis states. The concrete and the symbolic analysis both use this."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from quraa.circuit.gates import Meaning, adjoint
from quraa.circuit.model import BoxOp, Circuit, Gate, GateOp
from quraa.diagnostics import Diagnostic, Span
from quraa_algebras.assertions.forms import ONE, ZERO, Form, bit
from quraa_algebras.assertions.logic import Logic


class Transfer(NamedTuple):
    outputs: Sequence[Form]
    idle: bool = False
    """The gate is the identity, up to a global phase."""
    wrong: bool = False
    """It terminates a wire that is surely in the other state."""


def transfer(
    logic: Logic, gate: Gate, meaning: Meaning | None, wires: Sequence[Form], controls: Sequence[Form]
) -> Transfer:
    if meaning is None:
        return Transfer([logic.variable() for _ in gate.outputs])
    match meaning.operation:
        case "init":
            return Transfer([bit(meaning.value)])
        case "term":
            # The wire's asserted state is not taken on trust: nothing is learnt from it.
            return Transfer([], wrong=logic.never(wires[0] ^ bit(not meaning.value)))
        case "discard":
            return Transfer([])
        case "measure":
            return Transfer(wires)
    conditions = firing(logic, meaning, wires, controls)
    if meaning.operation in ("z", "phase"):
        # A phase is global when all states get it, or none.
        return Transfer(wires, idle=meaning.angle == 0 or logic.is_fixed([*conditions, wires[0]]))
    if meaning.operation == "swap":
        conditions.append(wires[0] ^ wires[1])
    change = logic.settle(logic.all_of(conditions))
    if change == ZERO:
        return Transfer(wires, idle=True)
    if meaning.operation != "h":
        return Transfer(flipped(logic, meaning, wires, change))
    outcome = logic.variable()
    if change == ONE:
        return Transfer([outcome, *wires[1:]])
    return Transfer(flipped(logic, meaning, wires, logic.all_of((change, outcome))))


def firing(logic: Logic, meaning: Meaning, wires: Sequence[Form], controls: Sequence[Form]) -> list[Form]:
    """The forms that must all be 1 for the gate to act."""
    own = [
        wires[control.position]
        ^ (logic.variable() if control.fires_on is None else bit(not control.fires_on))
        for control in meaning.controls
    ]
    return [*own, *controls]


def flipped(logic: Logic, meaning: Meaning, wires: Sequence[Form], change: Form) -> list[Form]:
    return [logic.shortened(wire ^ change) if k in meaning.targets else wire for k, wire in enumerate(wires)]


def wrong_termination(gate: Gate, meaning: Meaning, span: Span | None) -> Diagnostic:
    expected = int(meaning.value)
    message = f"`{gate.name}` asserts that its wire is {expected}, but the wire is always {1 - expected} here"
    return Diagnostic("wrong-termination", message, span, hint=f"return the wire to {expected} first")


def ends(circuit: Circuit, backwards: bool) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The wires that enter, and those that leave."""
    return (circuit.outputs, circuit.inputs) if backwards else (circuit.inputs, circuit.outputs)


def directed(circuit: Circuit, backwards: bool) -> Iterator[GateOp | BoxOp]:
    """The ops of the circuit or of its adjoint."""
    if not backwards:
        yield from circuit.ops
        return
    for op in reversed(circuit.ops):
        if isinstance(op, BoxOp):
            yield op._replace(inputs=op.outputs, outputs=op.inputs, reversed=not op.reversed)
        else:
            yield op._replace(gate=adjoint(op.gate), inputs=op.outputs, outputs=op.inputs)
