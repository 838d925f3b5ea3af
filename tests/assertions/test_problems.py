"""Preconditions at calls, and terminations, as `quraa check` reports them."""

import pytest

import quraa
from quraa_algebras.assertions.symbolic import inference
from tests.assertions.programs import PRELUDE, options, write

CALLEES = """
same : ! (a b : Qubit) -[requires a == b]-> Qubit * Qubit
same a b = CNot a b

notBoth : ! (a b : Qubit) -[requires not (a == 1 && b == 1)]-> Qubit * Qubit
notBoth a b = R 2 a b

clean : ! forall (n : Nat) -> (v : Vec Qubit n) -[requires v == 0]-> Unit
clean v = case v of
  VNil -> ()
  VCons x xs -> let u = Term0 x in clean xs

guarded : ! (n : Nat) -> (a b : Qubit) -[requires a == 0 || b == 0]-> Qubit * Qubit
guarded n a b = case n of
  Z -> notBoth a b
  S k -> guarded k b a

"""
PAIR = "Qubit -> Qubit -> Qubit * Qubit"
VIOLATED, UNPROVED, WRONG = "precondition-violated", "precondition-unproved", "wrong-termination"
CASES = {
    "copied": ("Qubit -> Qubit * Qubit", "q = let (c, q) = CNot (Init0 ()) q in same c q", None),
    "arbitrary": (PAIR, "a b = same a b", UNPROVED),
    "opposite": ("Qubit -> Qubit * Qubit", "q = let (c, q) = CNot (Init1 ()) q in same c q", VIOLATED),
    "passedOn": ("(a b : Qubit) -[requires a == b]-> Qubit * Qubit", "a b = same (QNot b) (QNot a)", None),
    "implied": ("(a b : Qubit) -[requires a != b]-> Qubit * Qubit", "a b = guarded n a b", None),
    "notImplied": (
        "(a b : Qubit) -[requires a == 1 || b == 1]-> Qubit * Qubit",
        "a b = guarded n a b",
        UNPROVED,
    ),
    "conjunction": (
        "Qubit -> Qubit -> Qubit * Qubit * Qubit",
        "a b = let (t, a, b) = Toffoli (Init0 ()) a b in (guarded n t (QNot a), b)",
        None,
    ),
    "inALoop": (PAIR, "a b = times n (\\ p -> let (x, y) = p in same x y) (a, b)", UNPROVED),
    "spoiltByALoop": (
        "Qubit * Qubit",
        "= times n (\\ p -> let (x, y) = p in same x y) (Init1 (), Init1 ())",
        VIOLATED,
    ),
    "keptByALoop": (
        "Qubit * Qubit",
        "= times n (\\ p -> let (x, y) = p in same x y) (Init0 (), Init0 ())",
        None,
    ),
    "zeroed": ("Unit", "= clean (backward (zeros n))", None),
    "mixedUp": ("Unit", "= clean (map H (zeros n))", UNPROVED),
    "allOnes": ("Unit", "= clean (ones (S n))", VIOLATED),
    "released": ("Unit", "= release (map QNot (ones n))", None),
    "direct": ("Unit", "= Term0 (QNot (Init0 ()))", WRONG),
    "other": ("Unit", "= Term1 (Init0 ())", WRONG),
    "inside": ("Unit", "= release (ones n)", WRONG),
    "neverReached": ("Unit", "= release (ones 0)", None),
    "onAFlag": ("Bool -> Unit", "b = case b of\n  True -> Term0 (Init1 ())\n  False -> ()", WRONG),
    "onData": (
        "List Bool -> Unit",
        "l = case l of\n  Nil -> ()\n  Cons b r -> case b of\n    True -> Term0 (Init1 ())\n    False -> ()",
        "suspect-termination",
    ),
    "matchedFlags": (
        "Bool -> Unit",
        "b =\n  let q = case b of\n        True -> Init1 ()\n        False -> Init0 ()\n"
        "  in case b of\n    True -> Term1 q\n    False -> Term0 q",
        None,
    ),
    "parity": ("Unit", "= Term0 (times n QNot (Init0 ()))", None),
    "unmade": ("Unit", "= unbox (reverse (box Unit Init0)) (Init1 ())", WRONG),
    "contradictory": (
        "(a : Qubit) -[requires a == 0 && a == 1]-> Qubit",
        "a = H a",
        "precondition-unsatisfiable",
    ),
}


def check(folder, name):
    type_, body, _ = CASES[name]
    source = f"{CALLEES}{name} : ! (n : Nat) -> {type_}\n{name} n {body}\n"
    return quraa.verify(write(folder, source), options=options()).diagnostics


@pytest.mark.parametrize("name", CASES)
def test_what_is_reported(tmp_path, name):
    assert [found.code for found in check(tmp_path, name)] == list(filter(None, [CASES[name][2]]))


def test_a_precondition_is_reported_at_the_call_with_its_annotation(tmp_path):
    (found,) = check(tmp_path, "arbitrary")
    before = PRELUDE.count("\n")
    assert found.span.line == before + CALLEES.count("\n") + 2
    assert [label.span.line for label in found.labels] == [before + 2]


def test_a_wrong_termination_comes_with_sizes(tmp_path):
    (found,) = check(tmp_path, "inside")
    assert (found.severity, found.counterexample) == ("error", {"n": 1})


def test_giving_up_never_passes_a_precondition(tmp_path, monkeypatch):
    monkeypatch.setattr(inference, "_CALLS", 3)
    found = check(tmp_path, "zeroed")
    assert {each.code for each in found} == {UNPROVED}
    assert any("zeroed" in each.message and "too many calls" in each.message for each in found)
