"""Small gates, and random circuits with boxes, reversal, controls and dead ends."""

from random import Random

from quraa.circuit.gates import with_controls
from quraa.circuit.model import BoxOp, Circuit, Gate, GateOp
from quraa.diagnostics import Span

Q = "Qubit"
H = Gate("H", (Q,), (Q,), inverse="H")
T = Gate("TGate", (Q,), (Q,))
CNOT = Gate("CNot", (Q, Q), (Q, Q), inverse="CNot")
TOFFOLI = Gate("Toffoli", (Q, Q, Q), (Q, Q, Q), inverse="Toffoli")
INIT = Gate("Init0", (), (Q,), inverse="Term0")
TERM = Gate("Term0", (Q,), (), inverse="Init0")


class Sketch:
    """Builds a circuit whose outputs are the wires still alive."""

    def __init__(self, wires):
        self.alive = list(range(wires))
        self.circuit = Circuit(tuple(self.alive), (), [], [Q] * wires)

    def fresh(self, count):
        self.circuit.objects += [Q] * count
        wires = tuple(range(len(self.circuit.objects) - count, len(self.circuit.objects)))
        self.alive += wires
        return wires

    def gate(self, gate, *wires, controls=(), line=None):
        outputs = wires if gate.inputs == gate.outputs else self.fresh(len(gate.outputs))
        self.alive = [wire for wire in self.alive if wire not in wires or wire in outputs]
        span = None if line is None else Span("a.dpq", line, 1, line, 2)
        gate = with_controls(gate) if controls else gate
        self.circuit.ops.append(GateOp(gate, (), wires, outputs, tuple(controls), span))
        return outputs

    def box(self, box, wires, controls=(), backwards=False, conjugating=False):
        self.alive = [wire for wire in self.alive if wire not in wires]
        outputs = self.fresh(len(box.inputs if backwards else box.outputs))
        op = BoxOp(box, tuple(wires), outputs, tuple(controls), backwards, conjugating, None)
        self.circuit.ops.append(op)
        return outputs

    def done(self):
        self.circuit.outputs = tuple(self.alive)
        return self.circuit


def random_circuit(random: Random, wires: int, length: int, boxes=()) -> Circuit:
    sketch = Sketch(wires)
    for _ in range(length):
        alive = random.sample(sketch.alive, len(sketch.alive))
        spare = random.choice([0, 0, 1, 2])
        if boxes and random.random() < 0.6:
            box, backwards = random.choice(boxes), random.random() < 0.4
            count = len(box.outputs if backwards else box.inputs)
            if count <= len(alive):
                sketch.box(box, alive[:count], alive[count : count + spare], backwards, random.random() < 0.2)
            continue
        gate = random.choice([H, T, CNOT, CNOT, TOFFOLI, INIT, TERM])
        count = len(gate.inputs)
        if count <= len(alive):
            sketch.gate(
                gate, *alive[:count], controls=() if gate.bookkeeping else alive[count : count + spare]
            )
    random.shuffle(sketch.alive)
    return sketch.done()


def random_nested_circuit(random: Random) -> Circuit:
    boxes = []
    for _ in range(3):
        boxes.append(random_circuit(random, random.randint(0, 3), random.randint(0, 7), tuple(boxes)))
    return random_circuit(random, random.randint(2, 6), 25, boxes)
