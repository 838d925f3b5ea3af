import pytest

from quraa.syntax.parser import parse_expression, parse_module
from tests.syntax.reading import bodies, read, shown

OPERATORS = {
    "a + b @ c": "(+ a (@ b c))",
    "a + b + c": "(+ (+ a b) c)",
    "f $ g $ x + y": "($ f ($ g (+ x y)))",
    "a `f` b `g` c + d": "(+ (g (f a b) c) d)",
    "(+) a (+ b)": "(+ a (+ b))",
    "m >>= \\ x -> n >>= k": "(>>= m (lambda x (>>= n k)))",
    "f $ x : A": "($ f (annotated x A))",
}
TYPES = {
    "A * B * C -> D -> E": "(-> (tensor (tensor A B) C) (-> D E))",
    "! A * B -> C": "(-> (tensor (bang A) B) C)",
    "! forall a -> a -> a": "(bang (erased a Type (-> a a)))",
    "! (m n : Nat) -> V m -> V n": "(bang (explicit m Nat (explicit n Nat (-> (V m) (V n)))))",
    "!{a : Type} -> a": "(bang (implicit a Type a))",
    "A -> (n : Nat) * V n * B -> C": "(-> A (sigma n Nat (-> (tensor (V n) B) C)))",
    "(P a, Q a) => a -> a": "(constrained (P a) (constrained (Q a) (-> a a)))",
    "(v : V $ S n) -> B": "(explicit v ($ V (S n)) B)",
    "f (x : A) -> B": "(-> (f (annotated x A)) B)",
    "Circ(A, B * C)": "(circtype A (tensor B C))",
    "!{1,0,1} Circ{1,1,1}(A, B)": "(bang (circtype A B))",
    "∀ a → a ⊗ a ⊸ a": "(erased a Type (-> (tensor a a) a))",
    "A->!B": "(-> A (bang B))",
}
NOTATION = {
    "(a, b, c)": "(pair (pair a b) c)",
    "[a, 0x10]": "(VCons a (VCons 16 VNil))",
    "if a then b else c + d": "(case a (True => b) (False => (+ c d)))",
    "[| f a (g b) |]": "(join (ap (ap (pure f) a) (g b)))",
    "[|a + b|]": "(join (ap (ap (pure +) a) b))",
    "λx y → x": "(lambda x (lambda y x))",
    "\\ (x y : A) _ -> x": "(lambda x A (lambda y A (lambda _ x)))",
    "do x <- a\n   b\n   let y = x\n   c": "(bind a (lambda x (seq b (let y x c))))",
    "do let y = x in c": "(let y x c)",
    "f (case x of) y": "(f (case x) y)",
    "pi exp round box controlled x’": "(pi exp round box controlled x')",
    "a {- b {- c -} d -} e -- f": "(a e)",
}
PATTERNS = {
    "let (a, b, _) = p in a": "(let (a b _) p a)",
    "let (a, (b, c)) = p in a": "(let (a #1) p (let (b c) #1 a))",
    "let C (a, b) c = p in a": "(case p (C #1 c => (let (a b) #1 a)))",
    "let () = p in a": "(let _ Unit p a)",
    "\\ (a, b) -> a": "(lambda #1 (let (a b) #1 a))",
    "case n of\n Z -> a\n m -> m": "(case n (Z => a) (m => m))",
    "case n of\n S Z -> a\n S (S k) -> k\n Z -> b": (
        "(case n (S #1 => (case #1 (Z => a) (S k => k))) (Z => b))"
    ),
    "case n of\n S Z -> a\n m -> m": (
        "(case n (S #2 => (case #2 (Z => a) (#1 => (let m (S #1) m)))) (m => m))"
    ),
    "let f : A\n    f x = f x in f": "(letrec f A (lambda x (f x)) f)",
    "let f : A\n    f = \\ x -> f x in f": "(let f A (lambda x (f x)) f)",
    "let f : A\n    f x = \\ f -> f in f": "(let f A (lambda x (lambda f f)) f)",
}
GRADES = {
    "gates <= n * (n + 1) / 2 - 1": "gates <= (- (/ (* n (+ n 1)) 2) 1)",
    "gates <= 2 ^ n ^ k % 3, width = 1": "gates <= (% (^ 2 (^ n k)) 3), width = 1",
    "gates <= max(a, b + 1, 2) + min a (b * 2)": "gates <= (+ (max a (+ b 1) 2) (min a (* b 2)))",
    "depth ≤ log2(n) * log2 k": "depth <= (* (log2 n) (log2 k))",
    "gates <= 1 + if n < 2 && not k == 0 then 0 else n + 1": (
        "gates <= (+ 1 (if (&& (< n 2) (not (== k 0))) 0 (+ n 1)))"
    ),
    "count:H <= count:H(oracle) + len(xs)": "count:H <= (+ (count:H oracle) (len xs))",
    "two-qubit <= wires(Vec a n * b)-n": "two-qubit <= (- (wires (tensor (Vec a n) b)) n)",
    "gates <= max + 1": "gates <= (+ max 1)",
    "captures A * !(B -[gates <= 1]-> C)": "captures (tensor A (bang (-> [gates <= 1] B C)))",
    "requires a == b || c != 0, requires v == 0": "requires (&& (|| (== a b) (!= c 0)) (== v 0))",
    "": "",
}


@pytest.mark.parametrize(("text", "parse"), (OPERATORS | TYPES | NOTATION | PATTERNS).items())
def test_expression(text, parse):
    assert read(text) == parse


@pytest.mark.parametrize(("text", "parse"), GRADES.items())
def test_grade_in_each_place(text, parse):
    assert read(f"A -[{text}]-> B") == f"(-> [{parse}] A B)"
    assert read(f"(x y : A) -[{text}]-> B") == f"(explicit x A (explicit y [{parse}] A B))"
    assert read(f"![{text}] A") == f"(bang A [{parse}])"
    assert read(f"Circ[{text}](A, B)") == f"(circtype A B [{parse}])"


def test_grades_ignore_the_programs_fixities():
    fixities = parse_module("infixr 1 -\ninfixl 2 +", "f").fixities
    assert shown(parse_expression("![gates <= a - b - c * d] A", fixities)) == (
        "(bang A [gates <= (- (- a b) (* c d))])"
    )


def test_a_minus_before_a_vector_is_not_a_grade():
    assert bodies("infixl 9 -\nx = a -[b]") == {"x": "(- a (VCons b VNil))"}


def test_spans_count_characters():
    call = parse_expression("f\t(λx → x)  y")
    assert call.span[1:] == (1, 1, 1, 14)
    assert call.function.argument.span[1:] == (1, 4, 1, 10)
