"""Families of circuits, written directly as schemas. Most take a register of n wires to another."""

from itertools import count

from quraa.index import ONE, TRUE, ZERO, eq, ge, power, var
from quraa.schema.model import CallStep, Case, GateStep, Port, Register, Schema, Slice, Use
from tests.depth.circuits import CNOT, INIT, TERM, TOFFOLI, H, Q, T

n, m, k = var("n"), var("m"), var("k")
_numbers = count()


def schema(title, parameters, inputs, outputs):
    def ports(sizes):
        return tuple(Port(Q, ZERO + size) for size in sizes)

    return Schema(
        f"{title}{next(_numbers)}", title, None, tuple(parameters), (), ports(inputs), ports(outputs)
    )


def cut(wires, length=1):
    """For wires that lie in one slice."""
    ((register, start, size),) = [(part.register, part.start, part.length) for part in wires]
    return (Slice(register, start, ZERO + length),), (Slice(register, start + length, size - length),)


class Body:
    def __init__(self, owner, guard=TRUE, unknowns=()):
        self.owner, self.guard, self.unknowns, self.steps = owner, guard, unknowns, []
        self.ids = count(len(owner.inputs))
        self.inputs = [(Slice(number, ZERO, port.size),) for number, port in enumerate(owner.inputs)]

    def add(self, make, sizes):
        registers = tuple(Register(next(self.ids), Q, size) for size in sizes)
        self.steps.append(make(registers))
        rows = [(Slice(register.id, ZERO, register.size),) for register in registers]
        return rows[0] if len(rows) == 1 else rows

    def gate(self, gate, *wires):
        return self.add(lambda outputs: GateStep(gate, (), wires, outputs, None), [ONE] * len(gate.outputs))

    def call(self, callee, arguments, *wires, backwards=False):
        use = Use(callee, tuple(ZERO + argument for argument in arguments))
        sizes = dict(zip(callee.parameters, use.arguments, strict=True))
        ports = callee.inputs if backwards else callee.outputs
        return self.add(
            lambda outputs: CallStep(use, wires, outputs, None, backwards),
            [port.size.substitute(sizes) for port in ports],
        )

    def done(self, *outputs):
        self.owner.cases += (Case(self.guard, self.unknowns, tuple(self.steps), outputs),)
        return self.owner


def recursion(title, parameters="n", inputs=(n,), outputs=None, on=n, least=1):
    """A schema that does nothing below `least`, and the body of its other case."""
    made = schema(title, parameters, inputs, inputs if outputs is None else outputs)
    for size in range(least):
        idle = Body(made, eq(on, size))
        idle.done(*idle.inputs)
    return made, Body(made, ge(on, least))


def layer(gate=H):
    own, body = recursion("layer")
    x, xs = cut(*body.inputs)
    return body.done(body.gate(gate, x) + body.call(own, [n - 1], xs))


def ladder(down=True, up=False):
    """CNots between neighbours on the way into the recursion, on the way out, or both."""
    own, body = recursion("ladder", least=2)
    a, rest = cut(*body.inputs)
    b, rest = cut(rest)
    if down:
        b, a = body.gate(CNOT, b, a)
    b, rest = cut(body.call(own, [n - 1], b + rest))
    if up:
        b, a = body.gate(CNOT, b, a)
    return body.done(a + b + rest)


def fan():
    own, body = recursion("fan", inputs=(1, n))
    target, (c, cs) = body.inputs[0], cut(body.inputs[1])
    target, c = body.gate(CNOT, target, c)
    target, cs = body.call(own, [n - 1], target, cs)
    return body.done(target, c + cs)


def fourier():
    own, body = recursion("fourier")
    q, qs = cut(*body.inputs)
    q, qs = body.call(fan(), [n - 1], body.gate(H, q), qs)
    return body.done(q + body.call(own, [n - 1], qs))


def pairs(lopsided=False):
    own, body = recursion("pairs", least=2)
    a, rest = cut(*body.inputs)
    b, rest = cut(rest)
    b, a = body.gate(CNOT, b, a)
    return body.done(a + (body.gate(T, b) if lopsided else b) + body.call(own, [n - 2], rest))


def mirror():
    own, body = recursion("mirror")
    x, xs = cut(*body.inputs)
    return body.done(body.call(own, [n - 1], xs) + x)


def rotate():
    own, body = recursion("rotate")
    x, xs = cut(*body.inputs)
    return body.done(xs + body.gate(H, x))


def conjunction():
    """A V of Toffolis on fresh ancillas."""
    own = schema("conjunction", "n", (1, n), (1, n))
    base = Body(own, eq(n, 0))
    base.done(base.gate(T, base.inputs[0]), base.inputs[1])
    body = Body(own, ge(n, 1))
    c, cs = cut(body.inputs[1])
    both, acc, c = body.gate(TOFFOLI, body.gate(INIT), body.inputs[0], c)
    both, cs = body.call(own, [n - 1], both, cs)
    both, acc, c = body.gate(TOFFOLI, both, acc, c)
    body.gate(TERM, both)
    return body.done(acc, c + cs)


def headed(inner):
    """Runs a schema of a wire and a register on the head and tail of one register."""
    own, body = recursion(inner.title)
    head, tail = body.call(inner, [n - 1], *cut(*body.inputs))
    return body.done(head + tail)


def on_tail(inner):
    own, body = recursion(f"tail {inner.title}")
    x, xs = cut(*body.inputs)
    return body.done(x + body.call(inner, [n - 1], xs))


def on_every_tail(inner):
    own, body = recursion(f"tails {inner.title}")
    x, xs = cut(body.call(inner, [n], *body.inputs))
    return body.done(x + body.call(own, [n - 1], xs))


def sequence(*parts, backwards=False):
    body = Body(schema("; ".join(part.title for part in parts), "n", (n,), (n,)))
    (row,) = body.inputs
    for part in parts:
        row = body.call(part, [n], row, backwards=backwards)
    return body.done(row)


def inverse(inner):
    return sequence(inner, backwards=True)


def times(inner):
    own, body = recursion(f"times {inner.title}", "kn", on=k)
    return body.done(body.call(own, [k - 1, n], body.call(inner, [n], *body.inputs)))


def staircase():
    """Before each CNot of a fan, the target meets m more gates than before the last."""
    idle, body = recursion("idle", "k", (1,), on=k)
    body.done(body.call(idle, [k - 1], body.gate(T, *body.inputs)))
    own, body = recursion("staircase", "nm", (1, n))
    c, cs = cut(body.inputs[1])
    target, c = body.gate(CNOT, body.call(idle, [m], body.inputs[0]), c)
    target, cs = body.call(own, [n - 1, m + 1], target, cs)
    return body.done(target, c + cs)


def spread():
    own = schema("spread", "n", (1,), (power(2, n),))
    base = Body(own, eq(n, 0))
    base.done(*base.inputs)
    body = Body(own, ge(n, 1))
    twin, q = body.gate(CNOT, body.gate(INIT), *body.inputs)
    return body.done(body.call(own, [n - 1], q) + body.call(own, [n - 1], twin))


def thrice(inner):
    """Three recursive calls in a row, around `inner`."""
    own = schema("thrice", "kn", (n,), (n,))
    base = Body(own, eq(k, 0))
    base.done(base.call(inner, [n], *base.inputs))
    body = Body(own, ge(k, 1))
    (row,) = body.inputs
    for _ in range(3):
        row = body.call(own, [k - 1, n], row)
    return body.done(row)


def random_family(random, height=2):
    """A register of n wires to another, from the parts above."""
    if height == 0:
        return random.choice(_PARTS)()
    kind = random.randrange(6)
    if kind < 3:
        return sequence(*[random_family(random, random.randrange(height)) for _ in range(2 + kind // 2)])
    return (inverse, on_tail, on_every_tail)[kind - 3](random_family(random, height - 1))


_PARTS = [
    layer,
    lambda: layer(T),
    ladder,
    lambda: ladder(down=False, up=True),
    lambda: ladder(up=True),
    fourier,
    mirror,
    rotate,
    lambda: pairs(lopsided=True),
    lambda: headed(fan()),
    lambda: headed(conjunction()),
]
