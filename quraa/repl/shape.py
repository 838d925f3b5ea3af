"""The shape functor of Linear T: what is left of a type or a term when every wire becomes `()`."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

from quraa.core import terms as t
from quraa.core.program import Program, TypeKind
from quraa.core.terms import Mode, Name, Term
from quraa.core.traverse import children, subterms, with_children

_FUNCTOR = t.Var(Name("Sh"))


class Shapes:
    """For display: the shape of another declaration that has wires in it is written `Sh name`."""

    def __init__(self, program: Program) -> None:
        self.program = program

    def of(self, term: Term) -> Term:
        match term:
            case t.TypeName() if self._is_object(term):
                return t.UnitType()
            case t.TypeName() | t.Global():
                return _marked(term) if self._reaches_wires(term) else term
            case t.Force(t.Global() as name) if self._reaches_wires(name):
                return _marked(name)
            case t.CircType() | t.Box() | t.ExistsBox() | t.Reverse() | t.RunCircuit():
                return term  # a boxed circuit is a parameter, and so its own shape
            case t.ApplyGate(controls=controls):
                return self._with_controls(self._gate(term), controls)
            case t.ApplyCircuit(circuit, argument, controls):
                return self._with_controls(
                    t.App(_marked(circuit), self.of(argument), Mode.EXPLICIT), controls
                )
            case t.Pi() | t.Bang():
                term = replace(term, grade=None)
        return with_children(term, [self.of(child) for child in children(term)], lambda name: name)

    def _gate(self, use: t.ApplyGate) -> Term:
        """A gate that hands back the wires it takes is the identity."""
        gate = self.program.gates[use.key]
        result = _only_value(gate.result)
        if gate.arguments and _same_tree(_only_value(reduce(t.Tensor, gate.arguments)), result):
            return reduce(t.Pair, map(self.of, use.arguments))
        return result

    def _with_controls(self, result: Term, controls: Term | None) -> Term:
        return result if controls is None else t.Pair(result, self.of(controls))

    def _is_object(self, term: Term) -> bool:
        return isinstance(term, t.TypeName) and self.program.types[term.key].kind is TypeKind.OBJECT

    def _reaches_wires(self, start: Term) -> bool:
        pending, seen = [start], set()
        while pending:
            for part in subterms(pending.pop()):
                if self._is_object(part) or isinstance(part, t.ApplyGate):
                    return True
                if isinstance(part, t.Global | t.TypeName) and (type(part), part.key) not in seen:
                    seen.add((type(part), part.key))
                    pending.extend(self._contents(part))
        return False

    def _contents(self, name: t.Global | t.TypeName) -> Iterator[Term]:
        if isinstance(name, t.Global):
            definition = self.program.definitions[name.key]
            yield from (definition.type, definition.body)
            return
        for key in self.program.types[name.key].constructors:
            yield from (binder.type for binder in self.program.constructors[key].binders)


def _marked(term: Term) -> Term:
    return t.App(_FUNCTOR, term, Mode.EXPLICIT)


def _only_value(wires: Term) -> Term:
    if isinstance(wires, t.Tensor):
        return t.Pair(_only_value(wires.left), _only_value(wires.right))
    return t.UnitValue()


def _same_tree(a: Term, b: Term) -> bool:
    if isinstance(a, t.Pair) and isinstance(b, t.Pair):
        return _same_tree(a.left, b.left) and _same_tree(a.right, b.right)
    return type(a) is type(b)
