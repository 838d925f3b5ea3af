"""Inference and declared grades on programs whose figures were measured with the reference implementation."""

import json
from functools import cache

import pytest

from tests.effects.support import ACCEPTANCE, Subject

CASES = json.loads((ACCEPTANCE / "expected.json").read_text())
BOUNDS = sorted((ACCEPTANCE / "bounds").glob("*.dpq"))


@cache
def subject(file):
    return Subject(ACCEPTANCE / file)


@pytest.mark.parametrize(
    "case", [each for each in CASES if not each["open"]], ids=lambda case: case["function"]
)
def test_counts_and_widths_are_exact(case):
    for metric in ("gates", "ops", "tcount", "width", "qubits"):
        estimate = subject(case["file"]).estimate(case["function"], metric)
        assert estimate.status == "exact"
        samples = case["samples"]
        assert [estimate.formula.evaluate(each["at"]) for each in samples] == [
            each[metric] for each in samples
        ]


def test_no_closed_form_is_guessed_for_hailstone():
    irregular = subject("programs/Irregular.dpq")
    estimate = irregular.estimate("hailstone", "gates")
    assert estimate.status == "recurrence"
    assert any("3n + 1" in line for line in estimate.recurrence)
    value = irregular.analysis.value(irregular.definitions["hailstone"], "gates", {"n": 27})
    assert (value.value, value.exact) == (111, True)


@pytest.mark.parametrize("path", BOUNDS, ids=lambda path: path.stem)
def test_declared_grades(path):
    expectation = path.read_text().splitlines()[0].removeprefix("-- expect: ")
    found = Subject(path).check()
    if expectation == "holds":
        assert found == []
    elif expectation == "rejected":
        assert [each.code for each in found] in (["bound-unproved"], ["capture-mismatch"])
    else:
        smallest = int(expectation.removeprefix("violated when n >= "))
        assert [(each.code, each.counterexample) for each in found] == [("bound-violated", {"n": smallest})]
