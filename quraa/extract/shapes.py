"""Builds a symbolic value from its type, and takes one apart into numbers and wires.

`build` and `flatten` visit a type in the same order. That order is the order of a schema's ports.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from quraa.core import terms as t
from quraa.core.program import ConstructorDecl, TypeKind
from quraa.extract.arrows import arrow_of, classifies_types, pair_of, transport_for
from quraa.extract.catalogue import Form
from quraa.extract.trace import Unsupported
from quraa.extract.values import (
    COUNT,
    DORMANT,
    EVIDENCE,
    FORCE,
    UNIT,
    UNIT_TYPE,
    Blind,
    Circ,
    Con,
    Data,
    Env,
    Former,
    Lane,
    Num,
    Origin,
    Pair,
    Path,
    Product,
    Row,
    Sizing,
    Slot,
    Staged,
    Transport,
    Value,
    Variable,
    lanes_of,
    parts,
    shape_of,
)
from quraa.index import ONE, ZERO, Expr, const, eq, ite, total, var
from quraa.schema.model import Abstract, Object, Port, Wires

if TYPE_CHECKING:
    from quraa.extract.machine import Machine


_HOLDS_CODE = "a collection of unknown length holds functions or circuits"


class Irregular(Unsupported):
    """The elements of a collection differ in a way that its length does not tell."""


class Strand(NamedTuple):
    """The wires for one port."""

    object: Object
    lanes: tuple[Lane, ...]

    @property
    def size(self) -> Expr:
        return total(lane.size for lane in self.lanes)

    def wires(self) -> Wires:
        return tuple(lane.slice() for lane in self.lanes if lane.size != ZERO)


class Source(ABC):
    """Supplies what a type leaves open."""

    @abstractmethod
    def number(self, path: Path, options: int | None = None, of: str = "") -> Expr:
        """A natural; or one of so many `options`; or the "len" or "size" `of` recursive data."""

    @abstractmethod
    def lane(self, object_type: Object, size: Expr) -> Lane: ...

    def code(self, type_: Value, path: Path, linear: bool) -> Staged | Slot:
        raise Irregular(_HOLDS_CODE)

    def origin(self, machine: "Machine", type_: Data, path: Path) -> Origin | None:
        """Where the contents of a row without wires can be found again."""
        if may_hold_code(machine, type_):
            raise Irregular(_HOLDS_CODE)
        return None

    def binder(self, name: str, path: Path) -> None:  # noqa: B027
        """The program calls the part at `path` by this name."""

    def choose(self, tag: Expr, options: int) -> int | None:
        """Which constructor a value has, or None to leave it open."""
        return None


class _Probe(Source):
    def __init__(self) -> None:
        self.ports: list[Port] = []

    def number(self, path: Path, options: int | None = None, of: str = "") -> Expr:
        return var("?content")

    def lane(self, object_type: Object, size: Expr) -> Lane:
        if "?content" in size.variables():
            raise Irregular("the elements of a collection can hold different numbers of wires")
        self.ports.append(Port(object_type, size))
        return Lane(object_type, DORMANT, ZERO, size)


class _ElementProbe(_Probe):
    """Lets reusable functions by. They hold no wires, and a row that has no other is told by its origin."""

    reusable = False

    def code(self, type_: Value, path: Path, linear: bool) -> Staged | Slot:
        self.reusable = True
        return super().code(type_, path, linear) if linear else Slot("", type_, (), (), False)


def ports_of(machine: "Machine", type_: Value) -> list[Port]:
    """The wires of a type that fixes them."""
    probe = _Probe()
    build(machine, type_, probe)
    return probe.ports


def field_ports(machine: "Machine", constructor: ConstructorDecl, env: Env) -> list[Port]:
    probe = _Probe()
    build_fields(machine, constructor, env, probe)
    return probe.ports


def parameters_of(constructor: ConstructorDecl, type_: Data) -> Env:
    pairs = zip(constructor.result, type_.arguments, strict=True)
    return {pattern.name: argument for pattern, argument in pairs if isinstance(pattern, t.Var)}


def chain_ports(machine: "Machine", type_: Data) -> tuple[list[Port], list[Port]]:
    """The wires in one node of a chain, and those in one end."""
    end, node, tails = machine.catalogue.chains[type_.key]
    indices: Env = {binder.name: Num(ZERO) for binder in node.binders if binder.mode.erased}
    in_node, in_end = _ElementProbe(), _ElementProbe()
    build_fields(
        machine, node, indices | parameters_of(node, type_), in_node, given=dict.fromkeys(tails, UNIT)
    )
    build_fields(machine, end, parameters_of(end, type_), in_end)
    if (in_node.reusable or in_end.reusable) and (in_node.ports or in_end.ports):
        raise Irregular(_HOLDS_CODE)
    return in_node.ports, in_end.ports


def chain_sizes(machine: "Machine", type_: Data, length: Expr) -> list[Port]:
    in_node, in_end = chain_ports(machine, type_)
    ends = length * (len(machine.catalogue.chains[type_.key].tails) - 1) + 1
    return [Port(p.object, p.size * length) for p in in_node] + [
        Port(p.object, p.size * ends) for p in in_end
    ]


def family_objects(machine: "Machine", type_: Data) -> tuple[Object, ...]:
    elements = [each for each in type_.arguments if isinstance(each, (Data, Product, Variable, Former))]
    inside = [port.object for element in elements for port in ports_of(machine, element)]
    return tuple(dict.fromkeys([*inside, *machine.catalogue.objects(type_.key)]))


def _family_sizes(machine: "Machine", type_: Data) -> list[Port]:
    objects = family_objects(machine, type_)
    sizes = machine.count(Sizing(type_.key, objects), type_.arguments) if objects else []
    return [Port(each, size) for each, size in zip(objects, sizes, strict=True)]


def build(machine: "Machine", type_: Value, source: Source, path: Path = (), scale: Expr = ONE) -> Value:
    """A value of this type. `scale` is 0 where it belongs to a constructor that was not taken."""
    if type_ == UNIT_TYPE:
        return UNIT
    if type_ == COUNT:
        return Num(source.number(path))
    if isinstance(type_, Data):
        return _build_data(machine, type_, source, path, scale)
    if isinstance(type_, Variable):
        return source.lane(Abstract(type_.name), scale) if type_.has_wires else UNIT
    if isinstance(type_, Product):
        left = build(machine, type_.left, source, (*path, 0), scale)
        return Pair(left, build(machine, type_.right, source, (*path, 1), scale))
    if (pair := pair_of(machine, type_)) and isinstance(pair.term, t.Sigma):
        source.binder(pair.term.name.text, (*path, 0))
        left = build(machine, pair.domain(), source, (*path, 0), scale)
        return Pair(left, build(machine, pair.result(left), source, (*path, 1), scale))
    arrow = arrow_of(machine, type_)
    if arrow is None or classifies_types(type_):
        raise Unsupported("a type is stored in data or computed by a recursive function")
    if transport := transport_for(machine, type_):
        return transport
    code = source.code(type_, path, not arrow.forces and not arrow.is_circuit)
    return Circ(code, arrow.domain(), arrow.result(FORCE), False) if arrow.is_circuit else code


def _build_data(machine: "Machine", type_: Data, source: Source, path: Path, scale: Expr) -> Value:
    decl = machine.program.types[type_.key]
    match machine.catalogue.form(type_.key):
        case Form.OBJECT:
            return source.lane(decl.name, scale)
        case Form.NATURAL:
            return Num(source.number(path))
        case Form.ENUMERATION:
            return Num(source.number(path, len(decl.constructors)))
        case Form.RECORD:
            return _build_record(machine, type_, source, path, scale)
        case Form.CHAIN:
            measure = "len" if len(machine.catalogue.chains[type_.key].tails) == 1 else "size"
            indexed = decl.split
            length = (
                source.number(path, of=measure)
                if indexed is None
                else length_of(machine, type_.arguments[indexed])
            )
            ports = chain_sizes(machine, type_, length)
            if not ports:
                return Row(type_, length, (), source.origin(machine, type_, path))
        case Form.FAMILY:
            length, ports = ZERO, _family_sizes(machine, type_)
        case Form.IRREGULAR:
            if may_hold_wires(machine, type_) or may_hold_code(machine, type_):
                raise Irregular(f"no one number gives the size of a {decl.name}")
            return Blind(type_, source.number(path, of="size"))
        case Form.CLASS:
            if decl.kind is TypeKind.CLASS:
                raise Unsupported(f"a dictionary for {decl.name} is stored in data")
            return EVIDENCE
    return Row(type_, length, tuple(source.lane(port.object, port.size * scale) for port in ports))


def _build_record(machine: "Machine", type_: Data, source: Source, path: Path, scale: Expr) -> Value:
    constructors = machine.catalogue.constructors(type_.key)
    if len(constructors) <= 1:
        built = [build_fields(machine, c, parameters_of(c, type_), source, path, scale) for c in constructors]
        return built[0] if built else Blind(type_, ZERO)
    tag = source.number(path, len(constructors))
    chosen = source.choose(tag, len(constructors))
    built = []
    for number, constructor in enumerate(constructors):
        present = ite(eq(tag, number), 1, 0) if chosen is None else const(int(number == chosen))
        env = parameters_of(constructor, type_)
        built.append(build_fields(machine, constructor, env, source, path, scale * present))
    return built[chosen or 0]


def build_fields(
    machine: "Machine",
    constructor: ConstructorDecl,
    env: Env,
    source: Source,
    path: Path = (),
    scale: Expr = ONE,
    given: dict[int, Value] | None = None,
) -> Con:
    """`env` has the binders that the type determines, and `given` the fields that are ready."""
    arguments: list[Value] = []
    for position, binder in enumerate(constructor.binders):
        if given and position in given:
            value = given[position]
        elif binder.name in env:
            value = env[binder.name]
        else:
            source.binder(binder.name.text, (*path, position))
            value = build(machine, machine.erased(binder.type, env), source, (*path, position), scale)
        env[binder.name] = shape_of(value)
        arguments.append(value)
    return Con(constructor.key, tuple(arguments))


def typed_fields(machine: "Machine", value: Con) -> Iterable[tuple[int, Value, Value]]:
    """The position, value and type of each field that is present at run time."""
    env: Env = {}
    binders = machine.program.constructors[value.key].binders
    for position, (binder, argument) in enumerate(zip(binders, value.arguments, strict=True)):
        if not binder.mode.erased:
            yield position, argument, machine.erased(binder.type, env)
        env[binder.name] = shape_of(argument)


def type_of(machine: "Machine", value: Con) -> Data:
    constructor = machine.program.constructors[value.key]
    erased = zip(constructor.binders, value.arguments, strict=True)
    env = {binder.name: argument for binder, argument in erased if binder.mode.erased}
    return Data(constructor.type_key, tuple(machine.erased(pattern, env) for pattern in constructor.result))


def length_of(machine: "Machine", value: Value) -> Expr:
    """A natural's value, or the number of inner nodes in recursive data."""
    if isinstance(value, (Num, Row, Blind)):
        return value.expr if isinstance(value, Num) else value.length
    if isinstance(value, Con):
        constructor = machine.program.constructors[value.key]
        if machine.catalogue.form(constructor.type_key) in (Form.CHAIN, Form.IRREGULAR):
            tails = machine.catalogue.tails(constructor)
            return total([ONE, *(length_of(machine, value.arguments[i]) for i in tails)]) if tails else ZERO
    raise Unsupported("a size is taken from data that has no length")


def pack(lanes: Sequence[Lane], objects: Iterable[Object]) -> list[Strand]:
    """One strand for each object."""
    strands = [Strand(each, tuple(lane for lane in lanes if lane.object == each)) for each in objects]
    if sum(len(strand.lanes) for strand in strands) < len(lanes):
        covered = {strand.object for strand in strands}
        if any(lane.object not in covered and lane.size != ZERO for lane in lanes):
            raise Unsupported("a value holds wires that its type does not account for")
    return strands


def strands_of(machine: "Machine", value: Value) -> list[Strand]:
    """The wires of data whose type fixes them, in the order of `ports_of`."""
    if isinstance(value, (Lane, Row)):
        return [
            Strand(lane.object, (lane,)) for lane in (value.lanes if isinstance(value, Row) else (value,))
        ]
    if isinstance(value, Pair):
        return strands_of(machine, value.left) + strands_of(machine, value.right)
    if not isinstance(value, Con):
        return []
    constructor = machine.program.constructors[value.key]
    form = machine.catalogue.form(constructor.type_key)
    tails = machine.catalogue.chains[constructor.type_key].tails if form is Form.CHAIN else ()
    if form is Form.CHAIN and value.key != machine.catalogue.chains[constructor.type_key].node.key:
        in_node, _ = chain_ports(machine, type_of(machine, value))
        return [Strand(port.object, ()) for port in in_node] + _field_strands(machine, value, ())
    own = _field_strands(machine, value, tails)
    if form is Form.FAMILY:
        lanes = [lane for strand in own for lane in strand.lanes]
        return pack(lanes, family_objects(machine, type_of(machine, value)))
    # A node's own wires come first in each lane, then those of its tails.
    for position in tails:
        rest = strands_of(machine, value.arguments[position])
        own += [Strand(strand.object, ()) for strand in rest[len(own) :]]
        own = [Strand(a.object, a.lanes + b.lanes) for a, b in zip(own, rest, strict=True)]
    return own


def _field_strands(machine: "Machine", value: Con, skip: Sequence[int]) -> list[Strand]:
    binders = machine.program.constructors[value.key].binders
    fields = [a for i, a in enumerate(value.arguments) if i not in skip and not binders[i].mode.erased]
    return [strand for each in fields for strand in strands_of(machine, each)]


class Flat(Source):
    """A value as numbers and wires. As a source, it leaves blanks for a constructor not taken."""

    def __init__(self, machine: "Machine", objects: Sequence[Object]) -> None:
        self._machine = machine
        self._objects = objects
        self.numbers: list[Expr] = []
        self.strands: list[Strand] = []

    def number(self, path: Path, options: int | None = None, of: str = "") -> Expr:
        self.numbers.append(ZERO)
        return ZERO

    def lane(self, object_type: Object, size: Expr) -> Lane:
        self.strands.append(Strand(object_type, ()))
        return Lane(object_type, DORMANT, ZERO, ZERO)

    def code(self, type_: Value, path: Path, linear: bool) -> Slot:
        self._closure([], linear)
        return Slot("", type_, (), (), False)

    def _closure(self, lanes: list[Lane], linear: bool) -> None:
        strands = pack(lanes, self._objects if linear else ())
        self.numbers += [strand.size for strand in strands]
        self.strands += strands

    def add(self, value: Value, type_: Value) -> None:
        machine = self._machine
        form = machine.catalogue.form(type_.key) if isinstance(type_, Data) else None
        pair = pair_of(machine, type_)
        if isinstance(value, Pair) and isinstance(type_, Product):
            self.add(value.left, type_.left)
            self.add(value.right, type_.right)
        elif isinstance(value, Pair) and pair:
            self.add(value.left, pair.domain())
            self.add(value.right, pair.result(value.left))
        elif isinstance(value, Con) and isinstance(type_, Data) and form is Form.RECORD:
            self._add_record(value, type_)
        elif arrow := arrow_of(machine, type_):
            if transport_for(machine, type_) is None:
                self._closure(lanes_of(value), not arrow.forces and not arrow.is_circuit)
            elif not isinstance(value, Transport) and not machine.outline.effects_of(value).gate_free:
                raise Unsupported("a proof of equality can emit gates")
        elif type_ != UNIT_TYPE:
            unindexed = isinstance(type_, Data) and machine.program.types[type_.key].split is None
            if isinstance(value, Num) or (form in (Form.CHAIN, Form.IRREGULAR) and unindexed):
                self.numbers.append(length_of(machine, value))
            if may_hold_wires(machine, type_):
                self.strands += strands_of(machine, value)

    def _add_record(self, value: Con, type_: Data) -> None:
        constructors = self._machine.catalogue.constructors(type_.key)
        if len(constructors) > 1:
            self.numbers.append(const([each.key for each in constructors].index(value.key)))
        for constructor in constructors:
            env = parameters_of(constructor, type_)
            if constructor.key != value.key:
                build_fields(self._machine, constructor, env, self)
                continue
            for binder, argument in zip(constructor.binders, value.arguments, strict=True):
                if binder.name not in env:
                    self.add(argument, self._machine.erased(binder.type, env))
                    env[binder.name] = shape_of(argument)


def may_hold_wires(machine: "Machine", type_: Value) -> bool:
    return any(
        isinstance(part, Former)
        or (isinstance(part, Variable) and part.has_wires)
        or (isinstance(part, Data) and bool(machine.catalogue.objects(part.key)))
        for part in parts(type_)
    )


def may_hold_code(machine: "Machine", type_: Value) -> bool:
    for part in parts(type_):
        if isinstance(part, Former) and machine.catalogue.mentions_code(part.term):
            return True
        if isinstance(part, Data) and machine.catalogue.holds_code(part.key):
            return True
    return False
