"""Boxes that send each basis state to one basis state: their effect as Boolean functions and phases."""

from collections.abc import Sequence
from fractions import Fraction

from quraa.circuit.gates import Meaning, meaning
from quraa.circuit.model import BoxOp, Circuit
from quraa_algebras.assertions.forms import ONE, ZERO, Form, bit, is_constant
from quraa_algebras.assertions.logic import Logic
from quraa_algebras.assertions.sat import Effort
from quraa_algebras.assertions.transfer import directed, ends, firing, flipped

_HALF, _QUARTER = Fraction(1, 2), Fraction(1, 4)


class Action:
    """An effect, in terms of the atoms of `logic`."""

    def __init__(self, logic: Logic) -> None:
        self.logic = logic
        self.outputs: list[Form] = []
        self.phases: dict[Form, Fraction] = {}
        """The turns that a state gains where each form is 1, less a global phase."""
        self.terminated: list[Form] = []
        """Forms that are 0 where every termination is right."""
        self.observed: list[Form] = []
        """What is measured or discarded. That is harmless only if it is constant."""

    def add_phase(self, form: Form, angle: Fraction) -> None:
        if 0 in form:
            form, angle = form ^ ONE, -angle
        if form:
            total = (self.phases.pop(form, 0) + angle) % 1
            if total:
                self.phases[form] = total

    def include(self, other: "Action", arguments: Sequence[Form]) -> list[Form]:
        """Add the side effects of `other`, run on these arguments, and give its outputs."""
        forms = [*other.outputs, *other.phases, *other.terminated, *other.observed]
        copies = iter(self.logic.adopt(other.logic, forms, arguments))
        outputs = [next(copies) for _ in other.outputs]
        for angle in other.phases.values():
            self.add_phase(next(copies), angle)
        self.terminated += dict.fromkeys(form for _ in other.terminated if (form := next(copies)))
        self.observed += dict.fromkeys(form for form in copies if not is_constant(form))
        return outputs

    def apply(self, known: Meaning, wires: Sequence[Form], controls: Sequence[Form]) -> Sequence[Form]:
        logic = self.logic
        match known.operation:
            case "init":
                return [bit(known.value)]
            case "term":
                self.terminated.append(wires[0] ^ bit(known.value))
                return []
            case "measure" | "discard":
                self.observed.append(wires[0])
                return wires if known.operation == "measure" else []
        conditions = firing(logic, known, wires, controls)
        if known.operation in ("y", "z", "phase"):
            self.add_phase(
                logic.all_of([*conditions, wires[0]]), _HALF if known.angle is None else known.angle
            )
            if known.operation != "y":
                return wires
            self.add_phase(logic.all_of(conditions), _QUARTER)
        if known.operation == "swap":
            conditions.append(wires[0] ^ wires[1])
        return flipped(logic, known, wires, logic.all_of(conditions))

    def leaves_no_trace(self) -> bool:
        """Whether its side effects are provably at most a global phase. This uses up `phases`."""
        logic = self.logic
        if not all(map(logic.never, self.terminated)):
            return False
        if not all(logic.is_fixed([form]) for form in self.observed):
            return False
        # Add the angles in binary, lowest digit first, by f + g = (f ^ g) + 2(f & g).
        while self.phases:
            unit = Fraction(1, max(angle.denominator for angle in self.phases.values()))
            digit = ZERO
            for form in [f for f, angle in self.phases.items() if angle.denominator == unit.denominator]:
                self.add_phase(form, -unit)
                if unit != _HALF:
                    self.add_phase(logic.all_of((digit, form)), 2 * unit)
                digit ^= form
            if not logic.is_fixed([digit]):
                return False
        return True


class Actions:
    """The action of each box on arbitrary inputs, followed by one control. A shared box is read once."""

    def __init__(self, effort: Effort) -> None:
        self._effort = effort
        self._known: dict[tuple[Circuit, bool, bool], Action] = {}

    def run(
        self, into: Action, box: Circuit, backwards: bool, inputs: Sequence[Form], controls: Sequence[Form]
    ) -> list[Form]:
        """The box must have no opaque gate, no unknown angle and no H."""
        control = into.logic.all_of(controls)
        key = (box, backwards, control != ONE)
        if key not in self._known:
            self._known[key] = self._read(*key)
        return into.include(self._known[key], [*inputs, control])

    def _read(self, box: Circuit, backwards: bool, controlled: bool) -> Action:
        action = Action(Logic(self._effort))
        entering, leaving = ends(box, backwards)
        values = {wire: action.logic.variable() for wire in entering}
        control = action.logic.variable()
        outer = [control] if controlled else []
        for op in directed(box, backwards):
            self._effort.spend_step()
            wires = [values.pop(wire) for wire in op.inputs]
            controls = [values[wire] for wire in op.controls]
            outputs: Sequence[Form]
            if isinstance(op, BoxOp):
                outputs = self.run(
                    action, op.circuit, op.reversed, wires, controls if op.conjugating else controls + outer
                )
            else:
                known = meaning(op.gate, op.parameters)
                assert known is not None
                outputs = action.apply(known, wires, controls + outer)
            values.update(zip(op.outputs, outputs, strict=True))
        action.outputs = [values[wire] for wire in leaving]
        return action
