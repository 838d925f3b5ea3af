"""Takes a value apart into numbers and wires, in the order in which `shapes.build` puts one together."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from quraa.extract.arrows import arrow_of, pair_of, transport_for
from quraa.extract.catalogue import Form
from quraa.extract.shapes import (
    Source,
    build_fields,
    chain_ports,
    family_objects,
    irregularity,
    length_of,
    may_hold_wires,
    parameters_of,
    type_of,
)
from quraa.extract.trace import Unsupported
from quraa.extract.values import (
    DORMANT,
    UNIT_TYPE,
    Con,
    Data,
    Lane,
    Num,
    Pair,
    Path,
    Product,
    Row,
    Slot,
    Transport,
    Value,
    lanes_of,
    shape_of,
)
from quraa.index import ZERO, Expr, const, total
from quraa.schema.model import Object, Wires

if TYPE_CHECKING:
    from quraa.extract.machine import Machine


class Strand(NamedTuple):
    """The wires for one port."""

    object: Object
    lanes: tuple[Lane, ...]

    @property
    def size(self) -> Expr:
        return total(lane.size for lane in self.lanes)

    def wires(self) -> Wires:
        return tuple(lane.slice() for lane in self.lanes if lane.size != ZERO)


def separate(lanes: Iterable[Lane]) -> list[Strand]:
    """One strand for each lane."""
    return [Strand(lane.object, (lane,)) for lane in lanes]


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
        return separate(value.lanes if isinstance(value, Row) else (value,))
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
        elif isinstance(type_, Data) and irregularity(machine, type_):
            self._closure(lanes_of(value), True)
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
