import pytest

from quraa.circuit.model import Circuit
from quraa.circuit.predicate_text import parse_predicate
from quraa.diagnostics import LimitReached, UsageError
from quraa_algebras.assertions.optimiser import optimised
from quraa_algebras.assertions.sat import Effort
from tests.assertions.circuits import build, counted

BOXES = {
    "hh": build("q", "H q; H q"),
    "hzhx": build("q", "H q; Z q; H q; X q"),
    "hxh": build("q", "H q; X q; H q"),
    "minus": build("q", "X q; Z q; X q; Z q"),
    "xyz": build("q", "X q; Y q; Z q"),
    "t8": build("q", "T q;" * 8),
    "t7": build("q", "T q;" * 7),
    "fine": build("a b", "R 80 a b; R 80 a b"),
    "exchange": build("a b", "CNot b a; CNot a b; CNot b a"),
    "unswap": build("a b", "CNot b a; CNot a b; CNot b a", "b a"),
    "relabel": build("a b", "H a; H a", "b a"),
    "clean": build("q", "Init0 e; CNot e q; CNot e q; Term0 e"),
    "kick": build("q", "Init0 e; CNot e q; Z e; CNot e q; Term0 e"),
    "leak": build("q", "Init0 e; CNot e q; Meas e; Discard e"),
    "dirty": build("q", "Init0 e; CNot e q; Term0 e"),
    "hleak": build("q", "H q; Init0 e; CNot e q; Meas e; Discard e; H q"),
    "secret": build("q", "Mystery q; X q; X q"),
    "czs": build("a b", "S a; S b; CNot a b; Sdg a; CNot a b; CZ a b"),
    "flip": build("q", "X q"),
    "bell": build("", "Init0 a; Init0 b; H a; CNot b a"),
}
BOXES["shielded"] = build("q", "flip! q; flip*! q; flip! q", **BOXES)


def measured(program, assume=None, inputs="a b c", **options):
    # The opaque gate keeps the circuit as a whole from being free.
    circuit = build(inputs + " z", "Mystery z;" + program, **BOXES)
    result, measurement = optimised(circuit, assume and parse_predicate(assume), **options)
    assert counted(result) == measurement.value
    return measurement


@pytest.mark.parametrize(
    ("program", "assume", "left"),
    [
        ("CNot a b", None, 1),
        ("CNot a b", "b == 0", 0),
        ("CNot a b", "b == 1", 1),
        ("CNot a b; CNot c a", "a == b", 1),
        ("Toffoli a b c", "b != c", 0),
        ("Toffoli a b c", "not (b == 1 && c == 1)", 0),
        ("Toffoli a b c", "b == 0 || a == 0", 1),
        ("ToffoliGate_10 a b c", "b == c", 0),
        ("Swap a b", "a == b", 0),
        ("Z a; T a; S b", "a == 1 && b == 0", 0),
        ("T a if b", "a == 1", 1),
        ("CZ a b", "a == b", 1),
        ("R 0 a b", None, 0),
        ("H a; Z a; H a; CNot b a", "a == 0", 4),
        ("CH a b; CNot c a", "a == 0 && b == 0", 0),
        ("CH a b; X b; Toffoli c a b", "a == 0", 2),
        ("Meas a; C_X b a; C_Z c a", "a == 0", 1),
        ("H a; Meas a; C_X b a; C_Z c a", "a == 0 && c == 0", 3),
        ("Mystery a; CNot b a", "a == 0", 2),
        ("Mystery a if b; CNot c b", "b == 0", 1),
        ("hh a; hzhx a; minus a; xyz a; t8 a; clean a; czs a b; czs* b c", None, 0),
        ("hxh a", None, 3),
        ("hxh a", "a == 1", 0),
        ("hxh a if b", "a == 1", 3),
        ("hh a if b; t8 a if b c", None, 0),
        ("minus a if b", None, 4),
        ("minus a if b", "b == 1", 0),
        ("t7 a", None, 7),
        ("fine a b", None, 2),
        ("exchange a b", "a == b", 0),
        ("exchange a b", None, 3),
        ("unswap a b", None, 0),
        ("relabel a b; CNot c b", "a == 0", 0),
        ("relabel a b; CNot c a", "a == 0", 1),
        ("kick a", None, 3),
        ("kick a", "a == 1", 0),
        ("leak a", None, 2),
        ("leak a", "a == 1", 0),
        ("dirty a", None, 1),
        ("hleak a", "a == 0", 4),
        ("secret a", "a == 0", 3),
        ("shielded a if b", "b == 0", 3),
        ("bell x y; exchange x y; bell* x y", None, 4),
    ],
)
def test_gates_left(program, assume, left):
    assert measured(program, assume).value == 1 + left


def test_the_circuit_itself_is_tried_whole():
    assert optimised(BOXES["exchange"], parse_predicate("a == b")).measurement.value == 0


def test_wide_boxes_cancel_without_being_enumerated():
    names = " ".join(f"w{k}" for k in range(40))
    half = build(names, ";".join(f"H w{k}; R {k + 2} w{k} w{k + 1}" for k in range(39)))
    assert optimised(build(names, f"half {names}; half* {names}", half=half)).measurement.value == 0
    layers = ";".join(f"H w{k}; Z w{k}; H w{k}; X w{k}" for k in range(40))
    assert optimised(build(names, layers, names)).measurement.value == 0


def test_shared_boxes_are_not_flattened():
    box = build("a b c", "H a; CNot a c; T a; CNot b a")
    for _ in range(60):
        box = build("a b c", "half a b c; half a b c", half=box)
    assert optimised(box, parse_predicate("c == 0")).measurement.value == 3 * 2**60


def test_uncomputing_a_long_function_restores_what_was_known():
    names = " ".join(f"w{k}" for k in range(300))
    products = [f"Toffoli e w{k} w{k + 1}" for k in range(299)]
    program = ";".join(["Init0 e", *products, "T e", *reversed(products), "T e"])
    assert measured(program, None, names, effort=Effort(total=0)).value == 1 + 2 * 299 + 1


def test_many_controls_need_no_solver():
    names = " ".join(f"w{k}" for k in range(60))
    program = f"Init1 e; CNot e w0; X t if {names}; X t if e {names}"
    measurement = measured(program, None, f"t {names}", effort=Effort(total=0))
    assert (measurement.value, len(measurement.notes)) == (1 + 2, 1)


def _one_hot(count):
    pairs = (f"(w{i} == 0 || w{j} == 0)" for i in range(count) for j in range(i))
    return " ".join(f"w{k}" for k in range(count)), " && ".join(pairs)


def test_z3_decides_what_truth_tables_cannot():
    names, assume = _one_hot(24)
    program = "Toffoli w0 w1 w2; CNot w3 w4; Toffoli w5 w3 w6; Toffoli w7 w3 w4"
    assert measured(program, assume, names).value == 1 + 2


def test_a_solver_that_gives_up_keeps_the_gate():
    names, assume = _one_hot(24)
    measurement = measured("Toffoli w0 w1 w2", assume, names, effort=Effort(per_question=1))
    assert measurement.value == 2
    assert "gave up" in measurement.notes[1]


def test_too_much_work_is_refused():
    with pytest.raises(LimitReached):
        measured("H a;" * 100, effort=Effort(steps=50))


@pytest.mark.parametrize(
    ("program", "lines"),
    [
        ("Init1 e; Term0 e", [3]),
        ("Init0 e; Term1 e", [3]),
        ("Init0 e; CNot e a; X a; CNot e a; Term0 e", [6]),
        ("Init1 e; dirty e; Term1 e", [3]),
        ("Init0 e; H e; Term0 e; Term0 a", []),
    ],
)
def test_wrong_terminations(program, lines):
    found = measured(program).diagnostics
    assert [(d.code, d.severity, d.span.line) for d in found] == [
        ("wrong-termination", "error", n) for n in lines
    ]


@pytest.mark.parametrize(
    ("program", "text"),
    [
        ("Init0 a; H a; Init0 b; CNot b a; Init0 c; CNot c b", "out[0..2] are all equal"),
        ("Init1 a; Init0 b; Init0 c", "out[0] == 1; out[1..2] == 0"),
        ("Init0 a; H a; Init1 b; CNot b a", "out[1] != out[0]"),
        ("Init0 a; H a; Init0 b; H b; Init0 c; Toffoli c a b", "out is one of 000, 010, 100, 111"),
        ("Init0 a; H a", "none"),
    ],
)
def test_postconditions(program, text):
    assert optimised(build("", program)).measurement.notes == (f"postcondition: {text}",)


def registers():
    circuit = build("a b c d e", "CNot a c; CNot e a; CNot b e")
    names = {"u": (0, 1), "v": (2, 3), "e": (4,)}
    return Circuit(circuit.inputs, circuit.outputs, circuit.ops, circuit.objects, names)


@pytest.mark.parametrize(
    ("assume", "left"), [("v == 0", 2), ("u == v", 2), ("u == 0 && v[0] == 0 && e == 0", 0)]
)
def test_preconditions_on_registers(assume, left):
    assert optimised(registers(), parse_predicate(assume)).measurement.value == left


@pytest.mark.parametrize(
    ("assume", "message"),
    [
        ("w == 0", "not an input"),
        ("u == e", "`u` has 2 wires, but `e` has 1"),
        ("u[2] == 0", "there is no `u\\[2\\]`"),
        ("e == 0 && e == 1", "no state satisfies"),
    ],
)
def test_bad_preconditions(assume, message):
    with pytest.raises(UsageError, match=message):
        optimised(registers(), parse_predicate(assume))
