import pytest

from quraa.diagnostics import LimitReached
from quraa.stack import with_deep_stack
from tests.circuit.support import load

SOURCE = """
spin : !(Nat -> Nat)
spin n = spin n
sink : !(Nat -> Nat)
sink n = S (sink n)
hoard : !(List Nat -> Nat)
hoard u = hoard (Cons 0 u)
pulse : !(Qubit -> Qubit)
pulse q = pulse (H q)
square : !(Nat -> Nat)
square n = square (mul n n)
"""


@pytest.mark.parametrize(
    ("expression", "limit", "culprit"),
    [
        ("spin 0", {"steps": 100_000}, "spin"),
        ("sink 0", {"depth": 5_000}, "sink"),
        ("hoard Nil", {"memory": 5}, "hoard"),
        ("box Qubit pulse", {"gates": 1_000}, "pulse"),
        ("square 2", {"digits": 4_000}, "square"),
    ],
)
def test_divergence_ends_at_a_limit_that_names_its_flag(expression, limit, culprit):
    program = load(SOURCE, **limit)
    with pytest.raises(LimitReached, match=f"stopped in `{culprit}`") as caught:
        program.value(expression)
    assert f"--max-{next(iter(limit))}" in caught.value.diagnostics[0].hint
    assert program.value("add 1 2") == "3"


def test_the_gate_limit_is_exact():
    assert len(load(gates=10).circuit("box Qubit (times 10 H)").ops) == 10
    with pytest.raises(LimitReached):
        load(gates=10).circuit("box Qubit (times 11 H)")


def test_a_huge_input_is_refused():
    with pytest.raises(LimitReached):
        load(steps=100_000).circuit("box (Vec Qubit 1000000000000) (\\ v -> v)")


def test_deep_recursion_does_not_overflow():
    circuit = load().circuit("box (Vec Qubit 150000) (\\ v -> map H v)")
    assert len(circuit.ops) == len(circuit.outputs) == 150_000


def test_the_deep_stack_passes_on_results_and_errors():
    def descend(n):
        return n and 1 + descend(n - 1)

    assert with_deep_stack(lambda: descend(100_000)) == 100_000
    with pytest.raises(ZeroDivisionError):
        with_deep_stack(lambda: 1 // 0)
