"""Small programs whose costs can be seen by eye."""

BASE = """\
object Qubit
data Bool = True | False
data Nat = Z | S Nat
simple Vec a : Nat -> Type where
  Vec a Z = VNil
  Vec a (S n) = VCons a (Vec a n)
gate H : Qubit -> Qubit
gate T : Qubit -> Qubit
gate CNot : Qubit -> Qubit -> Qubit * Qubit
gate Toffoli : Qubit -> Qubit -> Qubit -> Qubit * Qubit * Qubit
"""

# n gates, width n, depth 1. `layer` is declared on line 12.
LAYER = f"""{BASE}
layer : ! forall (n : Nat) -> Vec Qubit n -> Vec Qubit n
layer v =
  case v of
    VNil -> VNil
    VCons q qs -> VCons (H q) (layer qs)

layerBox : ! (n : Nat) -> Circ(Vec Qubit n, Vec Qubit n)
layerBox n = box (Vec Qubit n) (\\ v -> layer v)

double : !(Nat -> Nat)
double n =
  case n of
    Z -> Z
    S m -> S (S (double m))
"""
DEARER_LAYER = LAYER.replace("(H q)", "(H (H q))")

# 2^n gates.
DOUBLING = f"""{BASE}
doubling : ! (n : Nat) -> Qubit -> Qubit
doubling n q =
  case n of
    Z -> H q
    S m -> doubling m (doubling m q)
"""

# 1, 1, 2, 3, 5, ... gates, which have no closed form over the integers.
FIBONACCI = f"""{BASE}
fib : ! (n : Nat) -> Qubit -> Qubit
fib n q =
  case n of
    Z -> H q
    S m ->
      case m of
        Z -> H q
        S k -> fib m (fib k q)
"""

# At most n gates: the bits decide.
MASKED = f"""{BASE}
masked : ! forall (n : Nat) -> Vec Bool n -> Qubit -> Qubit
masked bits q =
  case bits of
    VNil -> q
    VCons b bs -> masked bs (if b then H q else q)
"""

TOFFOLI = f"""{BASE}
both : !(Qubit -> Qubit -> Qubit -> Qubit * Qubit * Qubit)
both a b c = Toffoli (T a) (H b) c
"""

# A metric that is never inferred: the gates of a concrete circuit.
CONCRETE = """\
from quraa.algebra import Algebra, Measurement
from quraa.circuit.flatten import flatten

class Concrete(Algebra):
    name = "concrete"

    def measure(self, circuit, assume=None):
        return Measurement(len(list(flatten(circuit))))

algebras = [Concrete()]
"""
