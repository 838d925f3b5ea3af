from collections import Counter, defaultdict
from random import Random

import pytest

from quraa.circuit.flatten import flattened
from quraa_algebras.recycling import Recycled, dependency_graph
from tests.depth.circuits import CNOT, INIT, TERM, H, Sketch, random_nested_circuit

RECYCLED = Recycled()


def replay(circuit):
    """The most wires alive at once, and the gates that each wire meets. Fails on a wire that is not alive."""
    alive, history = set(circuit.inputs), defaultdict(list)
    peak = len(alive)
    for op in circuit.ops:
        assert alive >= {*op.inputs, *op.controls}
        alive = alive - set(op.inputs) | set(op.outputs)
        peak = max(peak, len(alive))
        for wire in {*op.inputs, *op.outputs, *op.controls}:
            history[wire].append(op)
    assert alive == set(circuit.outputs)
    return peak, history


@pytest.mark.parametrize("seed", range(80))
def test_the_schedule_is_the_same_circuit_and_achieves_the_figure(seed):
    circuit = random_nested_circuit(Random(seed))
    flat, schedule = flattened(circuit), RECYCLED.schedule(circuit)
    (width, before), (peak, after) = replay(flat), replay(schedule)
    assert Counter(schedule.ops) == Counter(flat.ops)
    assert before == after
    assert RECYCLED.measure(circuit).value == peak <= width


def ladder(wires, order):
    sketch = Sketch(0)
    row = [wire for _ in range(wires) for wire in sketch.gate(INIT)]
    for pair in zip(row, row[1:], strict=False):
        sketch.gate(CNOT, *pair)
    for wire in order(row):
        sketch.gate(TERM, *sketch.gate(H, wire))
    return sketch.done()


@pytest.mark.parametrize("order", [list, reversed])
def test_a_ladder_needs_two_wires_in_whichever_order_they_end(order):
    assert RECYCLED.measure(ladder(30, order)).value == 2


def test_the_dependency_graph_joins_births_to_the_deaths_that_wait_for_them():
    births, deaths = (0, 1, 2), (6, 8, 10)
    edges = {(birth, death) for birth in births for death in deaths} - {(2, 6)}
    assert set(dependency_graph(ladder(3, list)).edges) == edges


def test_the_explanation_lists_the_schedule():
    lines = RECYCLED.explain(ladder(3, list))
    assert [int(line.split()[0]) for line in lines[1:]] == [1, 2, 2, 2, 1, 2, 2, 2, 1, 1, 0]


def test_a_huge_circuit_keeps_its_width_and_says_so():
    box = ladder(3, list)
    for _ in range(30):
        sketch = Sketch(0)
        sketch.box(box, ())
        sketch.box(box, ())
        box = sketch.done()
    measured = RECYCLED.measure(box)
    assert measured.value == 3
    assert "not reordered" in measured.notes[0]
