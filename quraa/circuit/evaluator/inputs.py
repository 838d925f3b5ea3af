"""Arguments for a function, built from their types."""

from collections.abc import Callable
from functools import partial
from typing import NoReturn

from quraa.circuit.evaluator.erasure import spine
from quraa.circuit.evaluator.linker import Linker
from quraa.circuit.evaluator.values import Arrow, Exists, Former, Lifted, Named, Value, is_pair, nodes_of
from quraa.circuit.table import QUBIT
from quraa.core.program import ConstructorDecl, TypeDecl, TypeKind
from quraa.core.terms import Mode, TypeName, Universe

Choose = Callable[[int], int]

_FREE_SIZES = 4
"""A size that nothing fixes is chosen below this, less one for each level of data around it."""
_WIRE = Named(TypeDecl(QUBIT, QUBIT, TypeKind.OBJECT, Universe(), (), None), ())


class Unbuildable(Exception):
    """Completes the sentence "its argument ..."."""


class _TypeVariable:
    """A row of qubits, as a type not yet evaluated. A `Parameter` constraint empties it."""

    def __init__(self, wires: int) -> None:
        self.wires = wires

    def __call__(self) -> Value:
        return self._row(self.wires)

    def _row(self, wires: int) -> Value:
        if wires < 2:
            return _WIRE if wires else ()
        return partial(self._row, wires // 2), partial(self._row, wires - wires // 2)


class Inputs:
    def __init__(self, linker: Linker, choose: Choose | None, simple_only: bool) -> None:
        self.linker = linker
        self.machine = linker.machine
        self.program = linker.program
        self.choose = choose
        self.simple_only = simple_only

    def argument(self, arrow: Arrow, size: int | None) -> Value:
        """An erased argument is built too, since later types depend on it, but its wires are no inputs."""
        if arrow.mode is Mode.EVIDENCE:
            constraint = self.machine.evaluated(arrow.domain)
            if isinstance(constraint, Named) and constraint.decl.key == "Parameter":
                self._empty_variables(constraint.arguments[0])
            return ()
        if not arrow.mode.erased:
            return self.build(arrow.domain, size)
        if isinstance(self.machine.evaluated(arrow.domain), Arrow | Lifted) and not self.simple_only:
            return _unknown_function
        return self.machine.aside(lambda: self.build(arrow.domain, size))

    def build(self, type_: Value, size: int | None = None, level: int = 0) -> Value:
        next(self.machine.fuel)
        type_ = self.machine.evaluated(type_)
        if is_pair(type_):
            return self.build(type_[0], None, level), self.build(type_[1], None, level)
        if type_ == ():
            return ()
        kind = type_.decl.kind if isinstance(type_, Named) else None
        if kind is TypeKind.OBJECT:
            return self.machine.fresh(type_.decl.name)
        if kind is TypeKind.SIMPLE:
            return self._simple(type_, level)
        if self.simple_only:
            raise Unbuildable("is not made of wires alone")
        if kind is TypeKind.NATURAL:
            return self._size(size, level)
        if kind is TypeKind.DATA:
            return self._data(type_, size, level)
        if type_ is Former.UNIVERSE:
            return _TypeVariable(1 if size is None else size)
        if isinstance(type_, Exists):
            witness = self.build(type_.first, size, level)
            return witness, self.build(partial(type_.second, witness), None, level)
        if isinstance(type_, Lifted) and (proof := self._equality_proof(type_)):
            return proof
        if kind is TypeKind.CLASS:
            raise Unbuildable(f"is an instance of `{type_.decl.name}`")
        raise Unbuildable("is or holds a circuit" if type_ is Former.CIRCUIT else "is or holds a function")

    def _simple(self, type_: Named, level: int) -> Value:
        """Like `Machine.fresh_value`, but the elements may be of any type. It loops along the last field."""
        cells = []
        while isinstance(type_, Named) and type_.decl.kind is TypeKind.SIMPLE:
            key, *fields = self.linker.unfolding(type_.decl)(*type_.arguments)
            if not fields:
                value: Value = (key,)
                break
            cells.append((key, *[self.build(field, None, level) for field in fields[:-1]]))
            type_ = self.machine.evaluated(fields[-1])
        else:
            value = self.build(type_, None, level)
        for cell in reversed(cells):
            value = (*cell, value)
        return value

    def _data(self, type_: Named, size: int | None, level: int) -> Value:
        """A value with `size` recursive constructors, if its type has any."""
        decls = [self.program.constructors[key] for key in type_.decl.constructors]
        nodes = 0
        if any(any(self._recursion(decl)) for decl in decls):
            nodes = self._size(size, level)
        options = [decl for decl in decls if any(self._recursion(decl)) == (nodes > 0)]
        if not options:
            raise Unbuildable(f"needs a value of `{type_.decl.name}`, which has no finite one")
        decl = options[
            self._pick(len(options), f"needs a choice among the constructors of `{type_.decl.name}`")
        ]
        chain = self.linker.field_types(decl)(*type_.arguments)
        recursion = self._recursion(decl)
        value = [decl.key]
        left = nodes - 1
        for index, recursive in enumerate(recursion):
            if not recursive:
                value.append(self.build(chain.domain, None, level + 1))
            else:
                shared = any(recursion[index + 1 :])
                share = self._pick(left + 1, "has a shape that its size does not fix") if shared else left
                left -= share
                value.append(self.build(chain.domain, share, level))
            chain = self.machine.evaluated(partial(chain.codomain, value[-1]))
        return tuple(value)

    def _recursion(self, decl: ConstructorDecl) -> list[bool]:
        """For each field, whether it has the constructor's own type."""
        heads = (spine(binder.type, self.program)[0] for binder in decl.binders if not binder.mode.erased)
        return [isinstance(head, TypeName) and head.key == decl.type_key for head in heads]

    def _size(self, size: int | None, level: int) -> int:
        if size is None and self.choose is None:
            raise Unbuildable("needs a size")
        return self._pick(max(1, _FREE_SIZES - level), "needs a size") if size is None else size

    def _pick(self, options: int, otherwise: str) -> int:
        if options == 1:
            return 0
        if self.choose is None:
            raise Unbuildable(otherwise)
        return self.choose(options)

    def _equality_proof(self, type_: Lifted) -> Value:
        """The identity, for `!((p : a -> Type) -> p x -> p y)` where x is y. None for other types."""
        evaluated = self.machine.evaluated
        outer = evaluated(type_.body)
        if not isinstance(outer, Arrow) or not isinstance(motive := evaluated(outer.domain), Arrow):
            return None
        if evaluated(partial(motive.codomain, ())) is not Former.UNIVERSE:
            return None
        inner = evaluated(partial(outer.codomain, lambda value: [value]))
        if not isinstance(inner, Arrow):
            return None
        sides = [evaluated(inner.domain), evaluated(partial(inner.codomain, ()))]
        if any(type(side) is not list for side in sides):
            return None
        left, right = (self.machine.show(side[0]) for side in sides)
        if left != right:
            raise Unbuildable(f"is a proof that {left[:60]} equals {right[:60]}")
        return (lambda: lambda proof: proof) if outer.mode.erased else (lambda: lambda _: lambda proof: proof)

    def _empty_variables(self, type_: Value) -> None:
        for node in nodes_of(type_, self.machine.fuel):
            if isinstance(node, _TypeVariable):
                node.wires = 0
            elif isinstance(node, Named):
                for argument in node.arguments:
                    self._empty_variables(argument)


def _unknown_function(*_: Value) -> NoReturn:
    raise Unbuildable("has a type that depends on an unknown function")
