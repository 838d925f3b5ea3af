import json
import re
from pathlib import Path

import pytest

from tests.product.programs import BASE, CONCRETE, DEARER_LAYER, FIBONACCI, LAYER, MASKED, TOFFOLI


def record(project, program, *flags):
    project.write("a.dpq", program)
    flags = (*(flags or ["-m", "gates"]), "--algebra", project.write("concrete.py", CONCRETE))
    assert project.json("analyze", "a.dpq", *flags, "-o", "baseline.json").status == 0


def compare(project, program):
    project.write("a.dpq", program)
    result = project.json(
        "budget", "--baseline", "baseline.json", "--algebra", project.write("concrete.py", CONCRETE)
    )
    return result, {change["function"]: change["status"] for change in result.json["baseline"]}


def edit_baseline(change):
    baseline = json.loads(Path("baseline.json").read_text())
    change(baseline)
    Path("baseline.json").write_text(json.dumps(baseline))


def test_no_change_passes(project):
    record(project, LAYER, "-m", "gates,width,depth,concrete")
    result, changes = compare(project, "-- a comment\n" + LAYER.replace("qs", "rest"))
    assert (result.status, {change["status"] for change in result.json["baseline"]}) == (0, {"unchanged"})
    assert list(changes) == ["layer", "layerBox"]


def test_an_extra_gate_names_the_function_and_a_size(project):
    record(project, LAYER)
    result, changes = compare(project, DEARER_LAYER)
    assert (result.status, changes) == (1, {"layer": "dearer", "layerBox": "dearer"})
    fault = result.json["diagnostics"][0]
    assert (fault["line"], fault["counterexample"]) == (12, {"n": 1})
    assert fault["message"] == "`layer` has become dearer at n = 1: gates = 2, was 1"


def test_cheaper_at_small_sizes_but_dearer_at_large_ones_fails(project):
    record(project, LAYER)
    edit_baseline(lambda baseline: baseline["functions"][0]["metrics"]["gates"].update(formula="n//2 + 5000"))
    result, _ = compare(project, LAYER)
    assert (result.status, result.json["diagnostics"][0]["counterexample"]) == (1, {"n": 10001})


def test_improved_new_and_removed(project):
    record(project, DEARER_LAYER)
    result, changes = compare(project, LAYER.replace("layerBox", "boxed"))
    assert (result.status, changes) == (0, {"layer": "improved", "layerBox": "removed", "boxed": "new"})


@pytest.mark.parametrize(("program", "outcome"), [(LAYER, "unchanged"), (DEARER_LAYER, "dearer")])
def test_a_renamed_size_is_followed(project, program, outcome):
    record(project, LAYER)
    assert compare(project, re.sub(r"\bn\b", "n'", program))[1]["layer"] == outcome


def test_a_function_that_moves_to_an_import_is_still_compared(project):
    record(project, LAYER)
    project.write("Moved.dpq", DEARER_LAYER)
    assert (
        compare(project, 'import "Moved.dpq"\nsame : !(Qubit -> Qubit)\nsame q = q\n')[1]["layer"] == "dearer"
    )


def test_a_baseline_of_chosen_functions_stays_with_them(project):
    record(project, LAYER, "--function", "layerBox")
    assert compare(project, LAYER)[1] == {"layerBox": "unchanged"}


def test_two_upper_bounds_are_not_called_unchanged(project):
    record(project, MASKED)
    result, changes = compare(project, MASKED.replace("H q else q", "H q else H q"))
    assert (result.status, changes) == (0, {"masked": "within-bound"})
    assert "upper bound" in result.json["baseline"][0]["detail"]
    assert compare(project, MASKED.replace("H q", "H (H q)"))[0].status == 1


def test_losing_the_closed_form_fails(project):
    linear = FIBONACCI.replace("fib m (fib k q)", "fib m (H q)")
    record(project, linear)
    assert compare(project, FIBONACCI)[0].status == 1


def test_without_a_closed_form_only_unchanged_code_passes(project):
    record(project, LAYER, "-m", "concrete")
    assert compare(project, LAYER)[0].status == 0
    result, changes = compare(project, DEARER_LAYER)
    assert (result.status, changes) == (1, {"layer": "unproved", "layerBox": "unproved"})


def test_a_function_that_starts_to_emit_gates_is_dearer(project):
    record(project, LAYER + "\nsame : !(Qubit -> Qubit)\nsame q = q\n")
    assert compare(project, LAYER + "\nsame : !(Qubit -> Qubit)\nsame q = H q\n")[1]["same"] == "dearer"


@pytest.mark.parametrize("program", [TOFFOLI, BASE + LAYER[LAYER.index("double :") :]])
def test_nothing_comparable_fails(project, program):
    record(project, LAYER)
    result, _ = compare(project, program)
    assert (result.status, result.codes) == (1, ["nothing-compared"])


def test_a_rejected_program_fails(project):
    record(project, LAYER)
    result, changes = compare(project, LAYER.replace("layer v)", "layer v v)"))
    assert (result.status, changes) == (1, {"layer": "unchanged"})


@pytest.mark.parametrize(
    "change",
    [
        lambda baseline: baseline.update(schema=2),
        lambda baseline: baseline.update(ok=False),
        lambda baseline: baseline.update(functions=[]),
        lambda baseline: baseline.update(functions=[3]),
        lambda baseline: baseline.update(files=["gone.dpq"]),
        lambda baseline: baseline["functions"][0]["metrics"]["gates"].pop("formula"),
        lambda baseline: baseline["functions"][0]["metrics"]["gates"].update(formula="open('ran', 'w')"),
        lambda baseline: baseline["functions"][0]["metrics"]["gates"].update(formula="9**9**9**9"),
    ],
)
def test_a_malformed_baseline_is_refused(project, change):
    record(project, LAYER)
    edit_baseline(change)
    result, _ = compare(project, LAYER)
    assert (result.status, result.codes, Path("ran").exists()) == (2, ["bad-baseline"], False)


def test_the_first_schema_stays_readable(project):
    figures = {"gates": {"status": "exact", "text": "n", "formula": "n"}}
    function = {"name": "layer", "file": "a.dpq", "line": 1, "metrics": figures}
    project.write("baseline.json", json.dumps({"schema": 1, "ok": True, "functions": [function]}))
    assert compare(project, LAYER)[0].status == 0
    assert compare(project, DEARER_LAYER)[0].status == 1


def test_paths_may_be_relative_to_the_baseline(project, monkeypatch):
    record(project, LAYER)
    project.write("a.dpq", DEARER_LAYER)
    monkeypatch.chdir("..")
    assert project.json("budget", "--baseline", "project/baseline.json").codes == ["baseline-dearer"] * 2


def test_a_baseline_keeps_its_precondition(project):
    program = BASE + "copy : !(Qubit -> Qubit -> Qubit * Qubit)\ncopy t c = CNot (H t) c\n"
    record(project, program, "-m", "optgates", "--assume", "c == 0")
    assert compare(project, program)[1] == {"copy": "unchanged"}
    assert compare(project, program.replace("(H t) c", "c (H t)"))[1] == {"copy": "dearer"}
