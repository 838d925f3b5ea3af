"""Small programs that must be accepted or refused.

A file in cases/ has a shared opening, then programs that each follow a line `--- NAME: VERDICT`:
`holds`; `rejected` for a false claim; `violated when CONDITION`, which each counterexample must meet; or
`error CODE`, on the line marked `-- error`.
"""

import re
from pathlib import Path

import pytest

from quraa.algebra.registry import Registry
from quraa.check import check_file
from quraa.effects.analysis import Analysis
from quraa.stack import with_deep_stack
from tests.check.programs import Memory
from tests.effects.support import ACCEPTANCE

CASES = Path(__file__).parent / "cases"
FALSE_CLAIM = {
    "bound-violated",
    "bound-unproved",
    "capture-mismatch",
    "precondition-violated",
    "precondition-unproved",
}
STORE = Memory()  # keeps the imported modules checked from one case to the next


def cases(kind):
    found = []
    for path in sorted(CASES.glob("*.txt")):
        opening, *rest = re.split(r"^--- (\S+): (.*)\n", path.read_text(), flags=re.MULTILINE)
        for name, verdict, body in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
            assert verdict.startswith(("holds", "rejected", "violated when ", "error ")), name
            if verdict.startswith(kind):
                found.append(pytest.param(opening + body, verdict.removeprefix(kind), id=name))
    return pytest.mark.parametrize(("text", "detail"), found)


def errors_of(folder, text):
    path = folder / "Case.dpq"
    path.write_text(text)

    def diagnose():
        checked = check_file(path, include=[ACCEPTANCE / "programs"], store=STORE)
        return checked.diagnostics or Analysis(checked.program, Registry()).check()

    return [each for each in with_deep_stack(diagnose) if each.severity == "error"]


@cases("holds")
def test_true_claims_are_proved(tmp_path, text, detail):
    assert errors_of(tmp_path, text) == []


@cases("rejected")
def test_false_claims_never_pass(tmp_path, text, detail):
    codes = {each.code for each in errors_of(tmp_path, text)}
    assert codes and codes <= FALSE_CLAIM


@cases("violated when ")
def test_counterexamples_are_real(tmp_path, text, detail):
    errors = errors_of(tmp_path, text)
    assert {each.code for each in errors} == {"bound-violated"}
    assert all(eval(detail, dict(each.counterexample)) for each in errors)


@cases("error ")
def test_ill_typed_programs_fail_where_marked(tmp_path, text, detail):
    marked = next(number for number, line in enumerate(text.splitlines(), 1) if line.endswith("-- error"))
    errors = errors_of(tmp_path, text)
    assert detail in {each.code for each in errors}
    assert {each.span.line for each in errors} == {marked}
