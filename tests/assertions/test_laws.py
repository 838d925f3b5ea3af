import pytest

from quraa.algebra import Algebra, Cost, Measurement, PathAlgebra, ScalarAlgebra, maximum
from quraa.algebra.laws import check_laws
from quraa.algebra.registry import Registry
from quraa_algebras.counting import Gates


def broken(algebra, trials=40):
    return {r.law: r.counterexample for r in check_laws(algebra, trials=trials) if r.counterexample}


@pytest.mark.parametrize("name", ["gates", "tcount", "count:H", "width", "bits", "depth", "optgates"])
def test_bundled_metrics_obey_the_laws(name):
    assert broken(Registry().get(name), trials=20) == {}


def planted(base=ScalarAlgebra, **methods):
    defaults = {"name": "planted", "gate": lambda self, gate: len(gate.inputs), "wire": lambda self, kind: 1}
    return type("Planted", (base,), defaults | methods)()


class Boastful(Gates):
    """Infers the gate count, and calls it exact for another measure."""

    def measure(self, circuit, assume=None):
        return Measurement(super().measure(circuit).value // 2)

    def inference(self, solver):
        inner = super().inference(solver)
        cost = inner.cost
        inner.cost = lambda schema: Cost(cost(schema).function, exact=True)
        return inner


@pytest.mark.parametrize(
    ("law", "algebra"),
    [
        ("identity", planted(identity=lambda self, wires: 1)),
        (
            "identity",
            planted(sequence=lambda self, a, b: maximum(a, b), identity=lambda self, wires: 2 * wires),
        ),
        ("associativity", planted(sequence=lambda self, a, b: a + 2 * b)),
        ("whiskering", planted(whisker=lambda self, grade, wires: grade + wires)),
        ("monotonicity", planted(sequence=lambda self, a, b: (a + b) % 3)),
        ("monotonicity", planted(project=lambda self, grade: maximum(0, 100 - grade))),
        ("join", planted(join=lambda self, a, b: min(a, b))),
        ("reversal", planted(reverse=lambda self, grade: grade + 1)),
        ("formulas agree with numbers", planted(sequence=lambda self, a, b: max(a, b))),
        ("formulas agree with numbers", planted(project=lambda self, grade: 1 if grade == 2 else grade)),
        ("boxing", planted(identity=lambda self, wires: 1)),
        ("natural values", planted(gate=lambda self, gate: -1)),
        ("natural values", planted(PathAlgebra, weight=lambda self, gate: 0.5)),
        ("symmetry", planted(Algebra, measure=lambda self, c, assume=None: Measurement(c.inputs[0]))),
        ("inference agrees with measurement", Boastful("planted")),
    ],
)
def test_planted_faults_are_caught(law, algebra):
    assert law in broken(algebra)


def test_a_counterexample_shows_the_equation_and_the_circuits():
    lines = broken(planted(sequence=lambda self, a, b: a + 2 * b))["associativity"].splitlines()
    assert lines[0].startswith("sequence(sequence(f, g), h) = ")
    assert [line[:8] for line in lines[1:4]] == ["  f on (", "  g on (", "  h on ("]
