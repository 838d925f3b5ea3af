"""Machine arithmetic and ropes must never change a value, whatever the function is called."""

import itertools

import pytest

from quraa.diagnostics import LimitReached
from tests.circuit.support import load

SOURCE = """
plus : !(Nat -> Nat -> Nat)
plus a b = case b of
  Z -> a
  S k -> plus (S a) k
minus : !(Nat -> Nat -> Nat)
minus a b = case b of
  Z -> a
  S j -> case a of
    Z -> Z
    S i -> minus i j
atMost : !(Nat -> Nat -> Bool)
atMost a b = case a of
  Z -> True
  S i -> case b of
    Z -> False
    S j -> atMost i j
larger : !(Nat -> Nat -> Nat)
larger a b = case a of
  Z -> b
  S i -> case b of
    Z -> a
    S j -> S (larger i j)
almostAdd : !(Nat -> Nat -> Nat)
almostAdd a b = case a of
  Z -> b
  S i -> case i of
    Z -> b
    S j -> S (almostAdd i b)
almostMul : !(Nat -> Nat -> Nat)
almostMul a b = case a of
  Z -> Z
  S i -> add i (almostMul i b)
endless : !(Nat -> Nat -> Nat)
endless a b = case a of
  Z -> b
  S i -> endless a b
join : !(List Nat -> List Nat -> List Nat)
join u v = case u of
  Nil -> v
  Cons x xs -> let rest = join xs v in Cons x rest
weave : !(List Nat -> List Nat -> List Nat)
weave u v = case u of
  Nil -> v
  Cons x xs -> Cons x (weave v xs)
upTo : !(Nat -> List Nat)
upTo n = case n of
  Z -> Nil
  S k -> join (upTo k) (Cons n Nil)
total : !(Nat -> List Nat -> Nat)
total sum u = case u of
  Nil -> sum
  Cons x xs -> total (add x sum) xs
"""

PROVED = {
    "add": lambda a, b: a + b,
    "plus": lambda a, b: a + b,
    "mul": lambda a, b: a * b,
    "minus": lambda a, b: max(a - b, 0),
    "less": lambda a, b: a < b,
    "atMost": lambda a, b: a <= b,
    "larger": max,
}


@pytest.mark.parametrize("name", PROVED)
def test_proved_functions_are_right_and_take_no_steps(name):
    program = load(SOURCE, steps=100)
    for a, b in itertools.product((0, 1, 10**12), repeat=2):
        assert program.value(f"{name} {a} {b}") == str(PROVED[name](a, b))


def test_lookalikes_mean_what_their_bodies_say():
    program = load(SOURCE, steps=10_000)
    assert program.value("(almostAdd 5 3, almostMul 5 3)") == "(7, 10)"
    assert program.value("weave (upTo 2) (upTo 2)") == "Cons 1 (Cons 1 (Cons 2 (Cons 2 Nil)))"
    with pytest.raises(LimitReached):
        program.value("endless 1 1")


def test_a_name_is_not_trusted():
    source = (
        "data Nat = Z | S Nat\nadd : !(Nat -> Nat -> Nat)\nadd n m = case n of\n  Z -> m\n  S k -> add k m"
    )
    assert load(source, imports=()).value("add 4 5") == "5"


def test_repeated_appending_takes_linear_steps_and_keeps_the_order():
    program = load(SOURCE, steps=50_000)
    assert program.value("total 0 (upTo 10000)") == "50005000"
    assert program.value("let u = upTo 2 in (join u u, u)") == (
        "(Cons 1 (Cons 2 (Cons 1 (Cons 2 Nil))), Cons 1 (Cons 2 Nil))"
    )
