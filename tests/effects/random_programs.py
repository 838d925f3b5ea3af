"""A Hypothesis strategy for well-typed programs.

Every definition acts on a qubit `q` and a register `v` of length `n`, and has a spare size `m` and a
Boolean `b`. A block is a list of statements, each of which rebinds `q` and `v`.
"""

from hypothesis import strategies as st

STATE = "(Qubit * Vec Qubit n)"
PRELUDE = """
fresh : !(Nat -> List Qubit)
fresh k =
  case k of
    Z -> Nil
    S j -> Cons (H (Init0 ())) (fresh j)

absorb : !(List Qubit -> Qubit -> Qubit)
absorb xs q =
  case xs of
    Nil -> q
    Cons x rest -> let (q, x) = CNot q x in let u = Discard (Meas x) in absorb rest q

ladder : ! forall (n : Nat) -> Qubit -> Vec Qubit n -> Qubit * Vec Qubit n
ladder q v =
  case v of
    VNil -> (q, VNil)
    VCons x xs -> let (x, q) = CNot x q in let (x, xs) = ladder x xs in (q, VCons x xs)

climb : ! forall (n : Nat) -> Qubit -> Vec Qubit n -> Qubit * Vec Qubit n
climb q v =
  case v of
    VNil -> (q, VNil)
    VCons x xs -> let (x, xs) = climb x xs in let (x, q) = CNot x q in (q, VCons x xs)

shift : ! forall (n : Nat) -> Qubit -> Vec Qubit n -> Qubit * Vec Qubit n
shift q v =
  case v of
    VNil -> (q, VNil)
    VCons x xs -> let (last, xs) = shift x xs in (last, VCons q xs)

snoc : ! forall (n : Nat) -> Vec Qubit n -> Qubit -> Vec Qubit (S n)
snoc v y =
  case v of
    VNil -> VCons y VNil
    VCons x xs -> VCons x (snoc xs y)

mirror : ! forall (n : Nat) -> Vec Qubit n -> Vec Qubit n
mirror v =
  case v of
    VNil -> VNil
    VCons x xs -> snoc (mirror xs) x

bricks : ! forall (n : Nat) -> Vec Qubit n -> Vec Qubit n
bricks v =
  case v of
    VNil -> VNil
    VCons a rest ->
      case rest of
        VNil -> VCons a VNil
        VCons b others -> let (b, a) = CNot b a in VCons a (VCons b (bricks others))

across : ! forall (n : Nat) -> Vec Qubit n -> Vec Qubit n -> Vec Qubit n * Vec Qubit n
across u v =
  case u of
    VNil -> (VNil, v)
    VCons x xs ->
      let VCons y ys = v
          (x, y) = CNot x y
          (xs, ys) = across xs ys
      in (VCons x xs, VCons y ys)
"""
GATES = st.sampled_from(["H", "TGate", "QNot", "ZGate", "tdagger"])
SIZES = st.sampled_from(["n", "m", "m", "2", "(S m)", "(add n m)", "(half m)", "(mul 2 n)", "(half (S n))"])


class Scope:
    """What a statement may do here. `callees` are the earlier definitions, with whether each is unitary."""

    def __init__(self, callees, depth, unitary=False):
        self.callees = callees
        self.depth = depth
        self.unitary = unitary

    def inner(self, unitary=False):
        return Scope(self.callees, self.depth - 1, self.unitary or unitary)


def _state(expression):
    return f"let (q, v) = {expression} in "


@st.composite
def blocks(draw, scope):
    """An expression of type `Qubit * Vec Qubit n` that consumes `q` and `v`."""
    return "(" + "".join(draw(st.lists(statements(scope), min_size=1, max_size=2))) + "(q, v))"


@st.composite
def functions(draw, scope):
    return f"(\\ p -> let (q, v) = p in {draw(blocks(scope))})"


@st.composite
def statements(draw, scope):
    callable_here = [name for name, unitary in scope.callees if unitary or not scope.unitary]
    kinds = ["gate", "layer", "ladder", "thread", "loop", "rewire", "copy"]
    kinds += ["call", "call"] * bool(callable_here)
    kinds += ["list", "garbage"] * (not scope.unitary)
    if scope.depth > 0:
        kinds += ["ancilla", "repeat", "compare", "flag", "box", "reverse", "control", "closure"]
    kind, gate = draw(st.sampled_from(kinds)), draw(GATES)
    match kind:
        case "gate":
            return f"let q = {gate} q in "
        case "layer":
            return f"let v = map (\\ x -> {gate} x) v in "
        case "ladder":
            return _state(f"{draw(st.sampled_from(['ladder', 'climb']))} q v")
        case "rewire":
            return _state(draw(st.sampled_from(["shift q v", "(q, mirror v)", "(q, bricks v)"])))
        case "copy":
            between = draw(st.sampled_from(["w", "(mirror w)", f"(map (\\ x -> {gate} x) w)"]))
            copied = f"let (w, v) = across (zeros n) v in let (w, v) = across {between} v in "
            return f"{copied}let u = map (\\ x -> Term0 x) w in "
        case "loop":
            return f"let q = times {draw(SIZES)} (\\ x -> {gate} x) q in "
        case "thread":
            action = f"traverse (\\ x -> Thread (\\ s -> CNot ({gate} x) s)) v"
            return f"let Thread go = {action} in let (v, q) = go q in "
        case "call":
            flag = draw(st.sampled_from(["b", "True", "False"]))
            return _state(f"{draw(st.sampled_from(callable_here))} n {draw(SIZES)} {flag} q v")
        case "list":
            return f"let q = absorb (fresh {draw(SIZES)}) q in "
        case "garbage":
            return (
                "let (answer, w) = cleanAnd n (VCons q v) in let VCons q v = w in "
                "let u = Discard (Meas answer) in "
            )
        case "ancilla":
            name = f"a{scope.depth}"
            release = f"Term0 {name}" if scope.unitary or draw(st.booleans()) else f"Discard (Meas {name})"
            borrow = f"let ({name}, q) = CNot (Init0 ()) q in "
            return f"{borrow}{_state(draw(blocks(scope.inner())))}let u = {release} in "
        case "repeat":
            return _state(f"times {draw(SIZES)} {draw(functions(scope.inner()))} (q, v)")
        case "compare" | "flag":
            test = "b" if kind == "flag" else f"less {draw(SIZES)} {draw(SIZES)}"
            return _state(
                f"(if {test} then {draw(blocks(scope.inner()))} else {draw(blocks(scope.inner()))})"
            )
        case "box":
            return _state(f"unbox (box {STATE} {draw(functions(scope.inner()))}) (q, v)")
        case "reverse":
            return _state(f"unbox (reverse (box {STATE} {draw(functions(scope.inner(True)))})) (q, v)")
        case "control":
            circuit = f"(box {STATE} {draw(functions(scope.inner(True)))})"
            run = f"let (r, c) = controlled {circuit} (q, v) (H (Init0 ())) in "
            return f"{run}{_state('r')}let u = Term0 c in "
    held = f"let later = \\ (q : Qubit) -> {draw(blocks(scope.inner()))} in "
    return f"{held}let (t, q) = CNot (Init0 ()) q in let u = Term0 t in {_state('later q')}"


@st.composite
def bodies(draw, name, scope):
    before, after, base = (draw(blocks(scope.inner())) for _ in range(3))
    kind = draw(st.sampled_from(["plain", "register", "counter", "twice", "halving"]))
    if kind == "plain":
        return draw(blocks(scope))
    if kind == "register":
        link = draw(st.sampled_from(["CNot x q", "R m x q", "(H x, q)"]))
        around = _state(before) + _state(f"{name} n m b q v") + _state(after)
        rest = f"let (x, q) = {link} in {around}(q, VCons x v)"
        return f"case n of\n    Z -> {base}\n    S n -> let VCons x v = v in {rest}"
    smaller = "(half m)" if kind == "halving" else "k"
    again = _state(f"{name} n {smaller} b q v") * (2 if kind == "twice" else 1)
    return f"case m of\n    Z -> {base}\n    S k -> {_state(before)}{again}{after}"


@st.composite
def programs(draw):
    """The text of a module that imports Monads.dpq, and the names of its generated definitions."""
    text, callees = PRELUDE, []
    for number in range(draw(st.integers(1, 3))):
        name, unitary = f"f{number}", draw(st.booleans())
        body = draw(bodies(name, Scope(list(callees), draw(st.integers(1, 2)), unitary)))
        text += f"\n{name} : ! (n m : Nat) -> Bool -> Qubit -> Vec Qubit n -> {STATE}\n"
        text += f"{name} n m b q v =\n  {body}\n"
        callees.append((name, unitary))
    return text, [name for name, _ in callees]
