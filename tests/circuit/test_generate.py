import json
import os
from pathlib import Path

import pytest

from quraa.circuit.flatten import boxes, flat_size, flatten
from quraa.diagnostics import Rejected, UsageError
from tests.circuit.support import ACCEPTANCE, load, load_file, measure

CASES = json.loads((ACCEPTANCE / "expected.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["function"])
def test_acceptance_circuits_measure_as_the_reference_implementations(case):
    program = load_file(ACCEPTANCE / case["file"])
    for sample in case["samples"][:2] + case["samples"][-1:]:
        found = measure(program.circuit(case["circuit"].format(**sample["at"])))
        assert found == {metric: sample[metric] for metric in found}


@pytest.mark.skipif("DPQ" not in os.environ, reason="needs the reference implementation's programs")
def test_the_hex_oracle():
    program = load_file(Path(os.environ["DPQ"], "test", "Hex3.dpq"))
    assert measure(program.circuit("box_checkwin_red 14 5 refl refl"))["ops"] == 42_235


def test_evaluation_is_by_value_from_left_to_right():
    program = load("""
pick : !(Qubit -> Qubit -> Qubit * Qubit)
pick a = let a = SGate a in \\ b -> (a, ZGate b)
""")
    assert program.names("box (Qubit * Qubit) (\\ p -> let (a, b) = p in pick (H a) (TGate b))") == [
        "H",
        "SGate",
        "TGate",
        "ZGate",
    ]


def test_gates_outside_any_box_are_dropped():
    program = load("\nthree : Nat\nthree = let u = Term0 (H (Init0 ())) in 3")
    assert program.names("box Qubit (\\ q -> times three QNot q)") == ["QNot"] * 3


def test_boxes_stay_shared():
    program = load("""
doubled : !(Nat -> Circ(Qubit, Qubit))
doubled n = case n of
  Z -> box Qubit H
  S k -> let c = doubled k in box Qubit (\\ q -> unbox c (unbox c q))
once : Circ(Qubit, Qubit)
once = box Qubit TGate
""")
    circuit = program.circuit("doubled 200")
    assert (flat_size(circuit), len(boxes(circuit))) == (2**200, 201)
    assert len(boxes(program.circuit("box Qubit (\\ q -> unbox once (unbox once q))"))) == 2


def test_reversal_turns_order_wires_and_gates_round():
    circuit = load().circuit("reverse (box Qubit (\\ q -> CNot (Init1 ()) (TGate q)))")
    stream = flatten(circuit)
    ops = [(op.gate.name, op.gate.adjoint, op.inputs) for op in stream]
    assert ops == [("CNot", False, (0, 1)), ("TGate", True, (1,)), ("Term1", False, (0,))]
    assert (circuit.inputs, stream.outputs) == ((0, 1), (1,))


def test_controls_reach_counted_gates_only():
    program = load("""
inner : Circ(Qubit, Qubit)
inner = box Qubit (\\ q -> let (a, q) = CNot (Init0 ()) q
                              u = Term0 a
                          in q)
""")
    circuit = program.circuit("box (Qubit * Qubit) (\\ p -> let (q, c) = p in controlled inner q c)")
    assert [(op.gate.controlled, op.controls) for op in flatten(circuit)] == [
        (False, ()),
        (True, (1,)),
        (False, ()),
    ]
    empty = program.circuit("box Qubit (\\ q -> controlled inner q ())")
    assert not any(op.gate.controlled or op.controls for op in flatten(empty))


CONJUGATION = """
conjugate : ! forall a b c d e -> (Simple a, Simple b, Simple c, Simple d, Simple e) =>
              Circ(a, b * e) -> Circ(b * c, b * d) -> Circ(a * c, a * d)
conjugate g f = withComputed g f
copied : Circ((Qubit * Qubit) * Qubit, (Qubit * Qubit) * Qubit)
copied = conjugate (box (Qubit * Qubit) (\\ p -> let (a, b) = p in CNot a b))
                   (box (Qubit * Qubit) (\\ p -> let (a, t) = p in R 2 a t))
"""


def test_a_box_over_erased_types_takes_its_shape_from_its_parts():
    circuit = load(CONJUGATION).circuit("copied")
    a, b, t = circuit.inputs
    assert [op.inputs for op in flatten(circuit)] == [(a, b), (a, t), (a, b)]


def test_controls_pass_by_a_computation_and_its_undoing():
    expression = "box (((Qubit * Qubit) * Qubit) * Qubit) (\\ p -> let (x, c) = p in controlled copied x c)"
    assert [len(op.controls) for op in flatten(load(CONJUGATION).circuit(expression))] == [0, 1, 0]


@pytest.mark.parametrize(
    ("expression", "code"),
    [
        ("reverse measuring", "not-reversible"),
        ("reverse (box Qubit (\\ q -> unbox measuring q))", "not-reversible"),
        ("box (Qubit * Qubit) (\\ p -> let (q, c) = p in controlled measuring q c)", "not-controllable"),
    ],
)
def test_a_measurement_is_neither_reversed_nor_controlled(expression, code):
    program = load("\nmeasuring : Circ(Qubit, Bit)\nmeasuring = box Qubit (\\ q -> Meas q)")
    with pytest.raises(Rejected, match="`Meas` measures") as caught:
        program.circuit(expression)
    (diagnostic,) = caught.value.diagnostics
    assert (diagnostic.code, diagnostic.labels[0].span.line) == (code, 3)


def test_a_failed_match_is_located():
    program = load("\nbefore : !(Nat -> Nat)\nbefore n =\n  let S k = n in k")
    assert program.value("before 5") == "4"
    with pytest.raises(Rejected, match="no pattern here matches the number 0") as caught:
        program.value("before 0")
    assert caught.value.diagnostics[0].span.line == 4


def test_values_are_shown_as_source():
    assert (
        load().value("(Cons 1 (Cons 2 Nil), True, (), (3, half 9))")
        == "(Cons 1 (Cons 2 Nil), True, (), (3, 4))"
    )


def test_inputs_are_named_by_the_parameter_and_its_patterns():
    circuit = load().circuit("box (Qubit * Vec Qubit 2 * Qubit) (\\ x -> let (a, v, b) = x in (v, CNot a b))")
    assert circuit.input_names == {"x": (0, 1, 2, 3), "a": (0,), "v": (1, 2), "b": (3,)}
    assert load().circuit("box (Qubit * Qubit) (\\ (a, b) -> CNot b a)").input_names == {"a": (0,), "b": (1,)}


def test_functions_on_wires_are_boxed_and_other_values_are_refused():
    program = load()
    assert program.names("CNot") == ["CNot"]
    assert program.names("zeros 2") == ["Init0", "Init0"]
    for expression in ("3", "zeros", "add 1"):
        with pytest.raises(UsageError, match="is not a circuit"):
            program.circuit(expression)


def test_simple_families_may_compute_their_fields():
    program = load("""
simple Tower a : Nat -> Type where
  Tower a Z = Top a
  Tower a (S n) = Floor (Vec a (add n n)) (Tower a n)
""")
    assert len(program.circuit("box (Tower Qubit 4) (\\ t -> t)").inputs) == 6 + 4 + 2 + 0 + 1


def test_local_recursion_captures_and_loops():
    program = load(
        """
pulses : !(Nat -> Nat -> Qubit -> Qubit)
pulses k n q =
  let go : !(Nat -> Qubit -> Qubit)
      go i r = case i of
        Z -> r
        S j -> go j (times k H r)
  in go n q
""",
        depth=100,
    )
    assert len(program.circuit("box Qubit (pulses 2 1000)").ops) == 2000


def test_closures_made_in_a_loop_keep_their_own_values():
    program = load("""
collect : !(Nat -> !(Nat -> List Nat) -> List Nat)
collect n rest = case n of
  Z -> rest 0
  S k -> collect k (\\ x -> Cons n (rest x))
""")
    assert program.value("collect 3 (\\ x -> Nil)") == "Cons 1 (Cons 2 (Cons 3 Nil))"


def test_names_that_mean_something_to_python_are_only_names():
    program = load("""
data Kind' = None' | Élan
emit : !(Kind' -> Kind')
emit lambda = case lambda of
  None' -> Élan
  Élan -> None'
""")
    assert program.value("emit (emit (emit None'))") == "Élan"


def test_long_and_deeply_nested_functions_compile():
    depth = 250
    branches = "".join(f"if less n {k + 1} then {k} else " for k in range(depth))
    chain = "H (" * depth + "q" + ")" * depth
    cells = "Cons 0 (" * depth + "Nil" + ")" * depth
    program = load(f"""
clamp : !(Nat -> Nat)
clamp n = {branches}{depth}
long : !(Qubit -> Qubit)
long q = {chain}
cells : List Nat
cells = {cells}
""")
    assert [program.value(f"clamp {n}") for n in (0, 137, 999)] == ["0", "137", "250"]
    assert program.names("long") == ["H"] * depth
    assert program.value("cells").count("Cons") == depth


SIMULATED = """
flip3 : Circ(Qubit * Qubit * Qubit, Qubit * Qubit * Qubit)
flip3 = box (Qubit * Qubit * Qubit) (\\ p -> let (t, a, b) = p in Toffoli t (QNot a) b)
ending : Circ(Qubit, Unit)
ending = box Qubit (\\ q -> Term0 q)
"""


def test_classical_simulation():
    program = load(SIMULATED)
    assert program.value("runCirc flip3 (False, False, True)") == "(True, True, True)"
    assert program.value("runCirc flip3 (False, True, True)") == "(False, False, True)"
    assert program.value("runCirc (reverse flip3) (True, True, True)") == "(False, False, True)"
    assert program.value("runCirc ending False") == "()"


@pytest.mark.parametrize(
    ("expression", "code"),
    [("runCirc ending True", "assertion-failed"), ("runCirc (box Qubit H) True", "not-classical")],
)
def test_simulation_errors_point_at_the_gate(expression, code):
    with pytest.raises(Rejected) as caught:
        load(SIMULATED).value(expression)
    (diagnostic,) = caught.value.diagnostics
    assert diagnostic.code == code
    assert diagnostic.span and diagnostic.labels
