"""Programs for the symbolic analysis: a prelude, and recursive programs made at random."""

from pathlib import Path
from random import Random

import quraa

ACCEPTANCE = Path(__file__).parents[1] / "acceptance" / "programs"

PRELUDE = """module Test where
import "Line.dpq"

gate Term1 : Qubit -> Unit
gate Mystery : Qubit -> Qubit
controlled Not_g : Qubit -> Qubit

ones : ! (n : Nat) -> Vec Qubit n
ones n = case n of
  Z -> VNil
  S k -> VCons (Init1 ()) (ones k)

snoc : ! forall (n : Nat) -> Vec Qubit n -> Qubit -> Vec Qubit (S n)
snoc v q = case v of
  VNil -> VCons q VNil
  VCons x xs -> VCons x (snoc xs q)

backward : ! forall (n : Nat) -> Vec Qubit n -> Vec Qubit n
backward v = case v of
  VNil -> VNil
  VCons x xs -> snoc (backward xs) x

xorInto : ! forall (n : Nat) -> Vec Qubit n -> Vec Qubit n -> Vec Qubit n * Vec Qubit n
xorInto ts cs = case ts of
  VNil -> let VNil = cs in (VNil, VNil)
  VCons t ts ->
    let VCons c cs = cs
        (t, c) = CNot t c
        (ts, cs) = xorInto ts cs
    in (VCons t ts, VCons c cs)

fan : ! forall (n : Nat) -> Vec Qubit n -> Qubit -> Vec Qubit n * Qubit
fan ts c = case ts of
  VNil -> (VNil, c)
  VCons t ts ->
    let (t, c) = CNot t c
        (ts, c) = fan ts c
    in (VCons t ts, c)

release : ! forall (n : Nat) -> Vec Qubit n -> Unit
release v = case v of
  VNil -> ()
  VCons x xs -> let u = Term0 x in release xs

cascade : ! (n : Nat) -> Vec Qubit (S n) -> Vec Qubit (S n)
cascade n v = case n of
  Z -> v
  S k ->
    let VCons a rest = v
        VCons b others = rest
        (b, a) = CNot b a
        (a, b) = unbox exchange (a, b)
    in VCons a (cascade k (VCons b others))

twiceH : Circ(Qubit, Qubit)
twiceH = box Qubit (\\ q -> H (H q))

minus : Circ(Qubit, Qubit)
minus = box Qubit (\\ q -> QNot (ZGate (QNot (ZGate q))))

kicked : Circ(Qubit * Qubit, Qubit * Qubit)
kicked = withComputed (box Qubit (\\ q -> CNot (Init0 ()) q))
                      (box (Qubit * Qubit) (\\ p -> let (e, t) = p in R 1 e t))

crossed : Circ(Qubit * Qubit, Qubit * Qubit)
crossed = box (Qubit * Qubit) (\\ p -> let (a, b) = p in (QNot (QNot b), a))

"""


def options(assume=None):
    return quraa.Options(include=(ACCEPTANCE,), cache=False, assume=assume)


def write(folder, source):
    path = folder / "Test.dpq"
    path.write_text(PRELUDE + source)
    return path


_STATE = "Qubit * Vec Qubit {0} * Vec Qubit {0}"
_ON_WIRES = [
    "({0}, {1}) = CNot {0} {1}",
    "({0}, {1}) = CNot {0} {1}",
    "({0}, {1}) = CNot {0} {1}",
    "({0}, {1}) = ({1}, {0})",
    "({0}, {1}) = unbox exchange ({0}, {1})",
    "({0}, {1}) = unbox (reverse crossed) ({0}, {1})",
    "({0}, {1}) = R 2 {0} {1}",
    "({0}, {1}, {2}) = Toffoli {0} {1} {2}",
    "(({0}, {1}), {2}) = controlled exchange ({0}, {1}) {2}",
    "({0}, {1}) = controlled minus {0} {1}",
    "(({0}, {1}), {2}) = controlled kicked ({0}, {1}) {2}",
    "({0}, {1}) = unbox kicked ({0}, {1})",
    "{0} = unbox minus {0}",
    "{0} = QNot {0}",
    "{0} = TGate {0}",
    "{0} = H {0}",
    "{0} = unbox twiceH {0}",
]
_ON_REGISTERS = [
    "({0}, {1}) = xorInto {0} {1}",
    "({0}, q) = fan {0} q",
    "(q, {0}) = Not_g q {0}",
    "{0} = backward {0}",
    "{0} = map QNot {0}",
    "{0} = map ZGate {0}",
    "({0}, {1}) = ({1}, {0})",
    "VCons q {0} = cascade SIZE (VCons q {0})",
    "(q, {0}) = controlled minus q {0}",
    "({0}, q) = controlled (box (Vec Qubit SIZE) (\\ v -> map QNot v)) {0} q",
    "VCons q {0} = snoc {0} q",
    "VCons q {0} = backward (VCons q {0})",
]


def random_program(random: Random, loops=2, mains=4):
    """Loops over a qubit and two registers, and functions `main0`... of n that run them on various inputs."""
    palette = random.sample(_ON_WIRES, 4)

    def on_wires():
        count = random.randint(0, 2)
        return [random.choice(palette).format(*random.sample(["q", "x", "y"], 3)) for _ in range(count)]

    def call(loop, size):
        state = "(q, {}, {})".format(*random.sample(["xs", "ys"], 2))
        if loop is not None and random.random() < 0.4:
            box = f"(box ({_STATE.format(size)}) (\\ s -> loop{loop} {size} s))"
            return f"(q, xs, ys) = unbox {random.choice([box, f'(reverse {box})'])} {state}"
        return f"(q, xs, ys) = loop{number if loop is None else loop} {size} {state}"

    def others(size, available, most):
        return [
            call(random.randrange(available), size)
            if available and random.random() < 0.5
            else random.choice(_ON_REGISTERS).replace("SIZE", size).format(*random.sample(["xs", "ys"], 2))
            for _ in range(random.randint(0, most))
        ]

    text = ""
    for number in range(loops):
        steps = ["(q, us, vs) = s", "VCons x xs = us", "VCons y ys = vs", *on_wires()]
        steps += [*others("k", number, 1), call(None, "k"), *on_wires()]
        rebuilt = random.choice(["VCons x xs", "VCons x xs", "snoc xs x"])
        text += f"loop{number} : ! (n : Nat) -> {_STATE.format('n')} -> {_STATE.format('n')}\n"
        text += f"loop{number} n s = case n of\n  Z -> s\n  S k ->\n    let " + "\n        ".join(steps)
        text += f"\n    in (q, {rebuilt}, VCons y ys)\n\n"
    for number in range(mains):
        steps = [f"q = {random.choice(['Init0 ()', 'Init1 ()', 'H (Init0 ())'])}"]
        steps += [
            f"{v} = {random.choice(['zeros n', 'zeros n', 'ones n', 'map H (zeros n)'])}"
            for v in ("xs", "ys")
        ]
        steps += [*others("n", 0, 1), call(random.randrange(loops), "n"), *others("n", loops, 2)]
        text += f"main{number} : ! (n : Nat) -> {_STATE.format('n')}\nmain{number} n =\n  let "
        text += "\n      ".join(steps) + "\n  in (q, xs, ys)\n\n"
    return text
