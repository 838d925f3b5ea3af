from fractions import Fraction

import pytest

from quraa.circuit.gates import Control, adjoint, gate_of, is_t_free, is_t_gate, meaning, with_controls
from quraa.circuit.predicate import And, Equal, Not, Or
from quraa.circuit.predicate_text import parse_predicate, show_predicate
from quraa.diagnostics import UsageError
from tests.circuit.support import load

TYPES = "object Qubit\nobject Bit\nobject Photon\ndata Nat = Z | S Nat\ndata Bool = True | False\n"


def gates_in(loaded):
    program = loaded.checked.program
    return {decl.name: gate_of(decl, program) for decl in program.gates.values()}


def gates(declarations):
    return gates_in(load(TYPES + declarations, imports=()))


@pytest.fixture(scope="module")
def base():
    return gates_in(load())


def test_adjoint_is_an_involution(base):
    assert all(adjoint(adjoint(gate)) == gate for gate in base.values())
    assert adjoint(base["Init0"]) == base["Term0"]
    assert adjoint(base["Init1"]).name == "Term1"
    assert adjoint(base["CNot"]) == base["CNot"]
    assert adjoint(base["TGate"]).adjoint


def test_rotations_and_their_adjoints(base):
    assert meaning(base["R"], (3,)).angle == Fraction(1, 8)
    assert meaning(adjoint(base["R"]), (3,)).angle == Fraction(-1, 8)
    assert meaning(adjoint(base["R"]), (1,)).angle == Fraction(1, 2)
    assert meaning(base["R"], (0,)).angle == 0
    assert meaning(base["R"], (None,)).angle is None
    assert meaning(base["R"], (10**12,)).angle is None


def test_signed_and_classical_controls(base):
    toffoli = gates("gate ToffoliGate Bool Bool : Qubit -> Qubit -> Qubit -> Qubit * Qubit * Qubit")
    controls = meaning(toffoli["ToffoliGate"], (False, None)).controls
    assert controls == (Control(1, False, False), Control(2, None, False))
    assert meaning(base["C_Z"]).controls == (Control(1, True, True),)


@pytest.mark.parametrize(
    "declaration",
    [
        "gate H : Photon -> Photon",
        "gate H Nat : Qubit -> Qubit",
        "gate R Bool : Qubit -> Qubit -> Qubit * Qubit",
        "gate C_X : Qubit -> Bit -> Bit * Qubit",
        "gate TGate : Qubit -> Qubit : TGate",
        "gate H : Qubit -> Qubit : QNot",
        "gate Init0 : Unit -> Qubit : Term1",
        "gate WGate : Qubit -> Qubit -> Qubit * Qubit",
        "gate Rotate Nat : Qubit -> Qubit",
    ],
)
def test_a_gate_is_known_only_if_name_type_and_inverse_agree(declaration):
    name = declaration.split()[1]
    assert meaning(gates(declaration)[name]) is None


def test_a_named_inverse_has_the_adjoint_meaning_and_keeps_the_costs():
    gate = gates("gate TGate : Qubit -[magic = 2]-> Qubit : Undo")["TGate"]
    undo = adjoint(gate)
    assert (undo.name, undo.inverse, undo.cost("magic")) == ("Undo", "TGate", 2)
    assert meaning(undo).angle == Fraction(-1, 8)
    assert is_t_gate(undo)


def test_an_inverse_that_declares_its_own_costs_has_them():
    found = gates("gate And : Qubit -[tcount = 4]-> Qubit : UnAnd\ngate UnAnd : Qubit -[tcount = 0]-> Qubit")
    assert adjoint(found["UnAnd"]).cost("tcount") == 4
    assert adjoint(found["And"]) == found["UnAnd"]
    assert adjoint(adjoint(found["And"])) == found["And"]


def test_t_costs(base):
    assert {name for name, gate in base.items() if is_t_gate(gate)} == {"TGate"}
    assert {name for name, gate in base.items() if not is_t_free(gate)} == {"TGate", "R", "Toffoli"}
    assert not is_t_gate(with_controls(base["TGate"]))
    assert not is_t_free(with_controls(base["CNot"]))
    assert with_controls(base["Init0"]) == base["Init0"]


def test_only_measuring_and_discarding_are_irreversible(base):
    assert {name for name, gate in base.items() if not gate.reversible} == {"Meas", "Discard"}
    assert {name for name, gate in base.items() if not gate.controllable} == {"Meas", "Discard"}


def test_a_file_that_names_inverses_and_marks_controls_is_taken_at_its_word():
    found = gates("#Controllable\ngate A : Qubit -> Qubit : B\ngate C : Qubit -> Qubit")
    assert (found["A"].reversible, found["A"].controllable) == (True, True)
    assert (found["C"].reversible, found["C"].controllable) == (False, False)


def test_preconditions_parse_and_print():
    predicate = parse_predicate("a == b' && (0 == c || v[3] != 1) || not (a == 1 && c == 1)")
    assert predicate == Or(
        (
            And((Equal("a", "b'"), Or((Equal("c", 0), Not(Equal("v[3]", 1)))))),
            Not(And((Equal("a", 1), Equal("c", 1)))),
        )
    )
    assert parse_predicate(show_predicate(predicate)) == predicate


@pytest.mark.parametrize("text", ["", "a", "a = b", "a == 2", "0 == 1", "(a == b", "a == b c", "(" * 5000])
def test_a_bad_precondition_is_a_usage_error(text):
    with pytest.raises(UsageError, match="cannot read the precondition"):
        parse_predicate(text)
