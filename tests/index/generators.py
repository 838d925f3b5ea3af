"""Seeded random formulas and recurrences. Set QURAA_SEEDS to a factor for longer runs."""

import os
from itertools import product
from random import Random

SCALE = int(os.environ.get("QURAA_SEEDS", "1"))
NAMES = ("a", "b", "n")
POINTS = [dict(zip(NAMES, values, strict=True)) for values in product((0, 1, 2, 3, 7), repeat=3)]
PYTHON = {
    "__builtins__": {},
    "max": max,
    "min": min,
    "log2": lambda x: max(x, 1).bit_length() - 1,
    "monus": lambda x, y: max(x - y, 0),
    "div": lambda x, y: x // y if y > 0 else 0,
    "rem": lambda x, y: x % y if y > 0 else x,
}


def seeds(count):
    return map(Random, range(count * SCALE))


def formula(random, depth, names=NAMES, signed=False):
    """Text for `notation.read`, and for `eval` with PYTHON. It is natural unless `signed`."""
    if depth == 0 or random.random() < 0.15:
        return random.choice([*names, *names, "0", "1", "2", "3", "5"])
    x, y = (formula(random, depth - 1, names, signed) for _ in range(2))
    name, other = random.choice(names), random.choice(names)
    forms = [
        f"({x} + {y})", f"({x} + {y})", f"({x} * {y})",
        f"max({x}, {y})", f"min({x}, {y})", f"monus({x}, {y})",
        f"div({x}, {y})", f"rem({x}, {y})", f"({x} // 2)", f"({x} // 3)", f"({x} % 2)", f"log2({x})",
        f"(({x} + {random.choice([3, 4, 5, 6])} ** {name}) // {random.choice([2, 3, 4, 5])})",
        f"(2 ** {name})", f"({random.choice([1, 2, 3])} * 2 ** {name} - 1)",
        f"(6 ** monus({name}, {other}))", f"({other} ** {name})",
        f"(2 ** ({name} - 1) if {name} > 0 else {x})", f"({name} - {other} if {name} >= {other} else {x})",
        f"({x} if {condition(random, depth - 1, names, signed)} else {y})",
        *([f"({x} - {y})"] * 4 if signed else []),
    ]  # fmt: skip
    return random.choice(forms)


def condition(random, depth, names=NAMES, signed=False):
    if depth > 0 and random.random() < 0.4:
        parts = [condition(random, depth - 1, names, signed) for _ in range(2)]
        return "(" + random.choice([" and ", " or "]).join(parts) + ")"
    x, y = (formula(random, random.randint(0, depth), names, signed) for _ in range(2))
    return f"{x} {random.choice(['<', '<=', '==', '!=', '>=', '>'])} {y}"


def recurrences(random):
    """A helper `g`, then `f`, which may call itself, the helper and `h`, which calls `f` back."""
    helper = _function(random, "g", ["g"])
    mutual = _function(random, "h", ["f", "f", "h"])
    return "\n".join(
        [helper, mutual, _function(random, "f", random.choice([["f"], ["f", "g"], ["f", "h"], ["g"]]))]
    )


def _function(random, name, callees):
    names = ("n", "a")

    def cost():
        return formula(random, random.choice([0, 0, 1, 1, 2]), names)

    def call(unknown):
        size = random.choice(
            ["n - 1"] * 6 + ["n // 2", "monus(n, 2)", "0", *(["u", "n - 1 - u"] * 3 if unknown else [])]
        )
        other = random.choice(["a"] * 6 + ["a + 1", "2 * a", "monus(a, 1)", "n", "0", "a + n", "a // 2"])
        if random.random() < 0.15:
            size, other = random.choice([("a", size), (other, size), ("n", other), ("min(n, a)", size)])
        return f"{random.choice(callees)}({size}, {other})"

    def step(guard):
        unknown = random.random() < 0.15
        first, second = call(unknown), call(unknown)
        forms = [
            f"{cost()} + {first}", f"{cost()} + {first}", f"{cost()} + 2 * {first}",
            f"{first} + {second} + 1", f"max({cost()}, {cost()} + {first})",
            f"max({first}, {second} + 1)", f"min({cost()}, {first} + 1)",
            f"({first} if {condition(random, 0, names)} else {cost()})", cost(),
        ]  # fmt: skip
        return f"{guard} -> {random.choice(forms)}" + (" for u <= n - 1" if unknown else "")

    test = condition(random, random.randint(0, 1), names)
    guards = random.choice(
        [["n > 0"]] * 4
        + [["n > 0", "n > 0"], ["n == 1", "n >= 2"], [f"n > 0 and {test}"], ["n > 0", f"n > 0 and {test}"]]
        + [[f"n > 0 and {test}", f"n > 0 and (0 if {test} else 1) == 1"]] * 2
    )
    return f"{name}(n, a) = " + " | ".join([f"n == 0 -> {cost()}", *map(step, guards)])
