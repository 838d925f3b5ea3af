"""Arguments that stand for every value of their type, under the names that the program gives them."""

from collections.abc import Container
from typing import TYPE_CHECKING

from quraa.core import terms as t
from quraa.core.program import TypeKind
from quraa.extract.arrows import Arrow, arrow_of, classifies_types, pair_of
from quraa.extract.catalogue import Form
from quraa.extract.grades import declared_captures
from quraa.extract.matching import Fresh
from quraa.extract.outline import head_and_arguments, stages, unique
from quraa.extract.shapes import build
from quraa.extract.slots import wrapped
from quraa.extract.strands import Flat
from quraa.extract.trace import BINDER, Unsupported
from quraa.extract.values import (
    FORCE,
    Data,
    Lane,
    Methods,
    Num,
    Path,
    Product,
    Slot,
    Transport,
    Value,
    Variable,
    parts,
)
from quraa.index import ONE, Expr, eq, var
from quraa.schema.model import Abstract, Object

if TYPE_CHECKING:
    from quraa.extract.machine import Machine


class Inputs(Fresh):
    """Sizes become the parameters in `sizes`, or unknowns of the path when they are not `named`."""

    def __init__(self, machine: "Machine", named: bool, reserved: Container[str] = ()) -> None:
        super().__init__(machine.trace)
        self._machine = machine
        self._named = named
        self._name = ""
        self._binders: dict[Path, str] = {}
        self._reserved = reserved
        self.sizes: list[str] = []
        self.slots: list[str] = []
        self.lane_names: list[str] = []
        self.notes: list[str] = []

    def argument(self, arrow: Arrow, name: str) -> Value:
        if arrow.forces:
            return FORCE
        domain = arrow.domain()
        if classifies_types(domain):
            return Variable(name, not _is_parameter(arrow))
        if isinstance(domain, Data) and self._machine.program.types[domain.key].kind is TypeKind.CLASS:
            return self._methods(domain)
        return self.wires(domain, name)

    def wires(self, type_: Value, name: str) -> Value:
        self._name, self._binders = name, {}
        value = build(self._machine, type_, self)
        for proof in parts(value):
            # An equality that the caller must prove says which sizes are possible.
            if (
                isinstance(proof, Transport)
                and isinstance(proof.source, Num)
                and isinstance(proof.target, Num)
            ):
                self.trace.assume(eq(proof.source.expr, proof.target.expr))
        return value

    def _methods(self, constraint: Data) -> Methods:
        machine, slots = self._machine, []
        for name, type_ in machine.program.types[constraint.key].methods:
            self._name = name if name.strip("'").isidentifier() else "operator"
            slots.append(
                self.code(machine.apply_all(machine.erased(type_, {}), constraint.arguments, None), (), False)
            )
        return Methods(tuple(slots))

    def _size(self, name: str, measure: str = "") -> Expr:
        if not self._named:
            label = BINDER + (f"{measure}({name})" if measure else name)
            return self.trace.unknown(None, unique(label, [each.name for each in self.trace.unknowns]))
        taken = (
            [each.removeprefix(f"{measure}(").removesuffix(")") for each in self.sizes]
            if measure
            else self.sizes
        )
        name = unique(name, taken)
        self.sizes.append(f"{measure}({name})" if measure else name)
        return var(self.sizes[-1])

    def _part(self, path: Path) -> str:
        binder = self._binders.get(path, "_")
        if binder != "_":
            return binder if binder not in self._reserved else f"{self._name}_{binder}"
        return "_".join([self._name, *(str(position + 1) for position in path)])

    def binder(self, name: str, path: Path) -> None:
        self._binders[path] = name

    def number(self, path: Path, options: int | None = None, of: str = "") -> Expr:
        return self._size(self._part(path), of) if options is None else super().number(path, options)

    def lane(self, object_type: Object, size: Expr) -> Lane:
        self.lane_names.append(self._name)
        return super().lane(object_type, size)

    def code(self, type_: Value, path: Path, linear: bool) -> Slot:
        machine = self._machine
        name = unique(self._name, self.slots)
        self.slots.append(name)
        lanes: tuple[Lane, ...] = ()
        if (captures := declared_captures(machine, type_)) is not None:
            lanes = tuple(self.lane(port.object, port.size) for port in captures)
        elif linear:
            lanes = (self.lane(Abstract(name, captured=True), ONE),)
        survey = Survey(machine, type_)
        if survey.arguments > 1:
            self.notes.append(f"{name} is taken to emit no gate until it has all its arguments")
        most = self._size(name, "size") if survey.open_result else ONE
        return Slot(name, type_, lanes, most, survey.fixed)


def _is_parameter(arrow: Arrow) -> bool:
    """Whether a later constraint says that this type variable holds no wires."""
    if not isinstance(arrow.term, t.Pi):
        return False
    for stage in stages(arrow.term.codomain)[0]:
        match head_and_arguments(stage.domain) if isinstance(stage, t.Pi) else None:
            case (t.TypeName("Parameter"), [t.Var(name)]) if name is arrow.term.name:
                return True
    return False


class Survey:
    """What a function's type says of its calls."""

    def __init__(self, machine: "Machine", type_: Value) -> None:
        self.arguments = 0
        self.fixed = True
        """Its arguments leave nothing open, so that every call costs the same."""
        self.open_result = True
        """Its result has a natural or a length that the type does not fix."""
        scratch = machine.extractor.scratch()
        try:
            self._walk(scratch, type_)
        except Unsupported:
            self.fixed = False

    def _walk(self, machine: "Machine", type_: Value) -> None:
        while True:
            if wrapper := wrapped(machine, type_):
                type_ = wrapper[1]
            elif arrow := arrow_of(machine, type_):
                argument: Value = FORCE
                if not arrow.forces:
                    argument = self._any(machine, arrow)
                    self.arguments += not arrow.erased and not arrow.is_circuit
                type_ = arrow.result(argument)
            else:
                break
        counter = _Counter(machine)
        build(machine, type_, counter)
        self.open_result = counter.naturals > 0
        self.fixed &= not any(isinstance(part, Variable) and part.applied for part in parts(type_))

    def _any(self, machine: "Machine", arrow: Arrow) -> Value:
        domain = arrow.domain()
        if classifies_types(domain):
            self.fixed = False
            return Variable("any", True)
        counter = _Counter(machine)
        argument = build(machine, domain, counter)
        # A parameter of an unknown type may steer the function too.
        steers = any(
            isinstance(part, Variable) and (part.applied or not part.has_wires) for part in parts(domain)
        )
        self.fixed &= not counter.functions and not steers and not _has_contents(machine, domain)
        return argument


def _has_contents(machine: "Machine", type_: Value) -> bool:
    """Whether data of this type can differ in more than the state of its wires."""
    if pair_of(machine, type_):
        return True
    if isinstance(type_, Product):
        return _has_contents(machine, type_.left) or _has_contents(machine, type_.right)
    if not isinstance(type_, Data) or machine.catalogue.form(type_.key) in (Form.OBJECT, Form.CLASS):
        return False
    simple = machine.program.types[type_.key].kind is TypeKind.SIMPLE
    return not simple or any(_has_contents(machine, each) for each in type_.arguments)


class _Counter(Flat):
    def __init__(self, machine: "Machine") -> None:
        super().__init__(machine, ())
        self.naturals = 0
        self.functions = 0

    def number(self, path: Path, options: int | None = None, of: str = "") -> Expr:
        self.naturals += options is None
        return super().number(path, options, of)

    def code(self, type_: Value, path: Path, linear: bool) -> Slot:
        self.functions += 1
        return super().code(type_, path, linear)
