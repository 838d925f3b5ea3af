"""Sorts the declared types by how a value of each is held symbolically."""

from enum import Enum
from typing import NamedTuple

from quraa.core import terms as t
from quraa.core.program import Binder, ConstructorDecl, Program, TypeDecl, TypeKind
from quraa.core.terms import Term
from quraa.core.traverse import free_names, subterms
from quraa.extract.outline import head_and_arguments, stages


class Form(Enum):
    OBJECT = "one wire"
    NATURAL = "an index expression"
    ENUMERATION = "the number of its constructor"
    RECORD = "one of its constructors, with its fields"
    CHAIN = "its number of nodes, and a lane for each wire of a node"
    FAMILY = "its indices, and a lane for each object"
    IRREGULAR = "its number of inner nodes, and no more"
    CLASS = "a dictionary or evidence"


class Chain(NamedTuple):
    """Data with one constructor that ends it and one that goes on, through the binders at `tails`."""

    end: ConstructorDecl
    node: ConstructorDecl
    tails: tuple[int, ...]


def transport_ends(type_: Term) -> tuple[Term, Term] | None:
    """The x and y of `!((p : a -> Type) -> p x -> p y)`."""
    match type_:
        case t.Bang(
            t.Pi(p, _, t.Pi(codomain=t.Universe()), t.Pi(_, _, t.App(f, x), t.App(g, y), None), None)
        ):
            applied = all(isinstance(head, t.Var) and head.name is p for head in (f, g))
            if applied and p not in (*free_names(x), *free_names(y)):
                return x, y
    return None


def is_conversion(type_: Term, arity: int) -> bool:
    """Whether a function of this type goes from `p x` to `p y` for every p, and meets p nowhere else."""
    front, result = stages(type_)
    if len(front) != arity or not front or not isinstance(front[-1], t.Pi):
        return False
    heads = [head_and_arguments(each)[0] for each in (front[-1].domain, result)]
    if not all(isinstance(head, t.Var) for head in heads) or not isinstance(result, t.App):
        return False
    families = {head.name for head in heads if isinstance(head, t.Var)}
    earlier = [stage for stage in front[:-1] if isinstance(stage, t.Pi)]
    mentioned = any(families & set(free_names(stage.domain)) for stage in earlier)
    return len(families) == 1 and not mentioned and any(stage.name in families for stage in earlier)


class Catalogue:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._forms: dict[str, Form] = {}
        self.chains: dict[str, Chain] = {}
        self._objects: dict[str, tuple[str, ...]] = {}
        self._code: dict[str, bool] = {}

    def constructors(self, key: str) -> list[ConstructorDecl]:
        return [self._program.constructors[each] for each in self._program.types[key].constructors]

    def form(self, key: str) -> Form:
        if key not in self._forms:
            self._forms[key] = self._classify(self._program.types[key])
        return self._forms[key]

    def _classify(self, decl: TypeDecl) -> Form:
        if decl.kind is TypeKind.OBJECT:
            return Form.OBJECT
        if decl.kind is TypeKind.NATURAL:
            return Form.NATURAL
        if decl.kind in (TypeKind.CLASS, TypeKind.BUILTIN_CLASS):
            return Form.CLASS
        constructors = self.constructors(decl.key)
        if chain := self._chain(decl, constructors):
            self.chains[decl.key] = chain
            return Form.CHAIN
        if decl.split is not None:
            return Form.FAMILY
        if any(_mentions(binder.type, decl.key) for each in constructors for binder in each.binders):
            return Form.IRREGULAR
        if constructors and not any(each.binders for each in constructors):
            return Form.ENUMERATION
        return Form.RECORD

    def _chain(self, decl: TypeDecl, constructors: list[ConstructorDecl]) -> Chain | None:
        tails = [[i for i, b in enumerate(c.binders) if _mentions(b.type, decl.key)] for c in constructors]
        if len(constructors) != 2 or bool(tails[0]) == bool(tails[1]):
            return None
        end, node = constructors if tails[1] else constructors[::-1]
        positions = tails[0] or tails[1]
        expected = [pattern.name if isinstance(pattern, t.Var) else None for pattern in node.result]
        if decl.split is not None:
            successor, arguments = head_and_arguments(node.result[decl.split])
            if not (isinstance(successor, t.Constructor) and len(positions) == 1):
                return None
            if self.form(self._program.constructors[successor.key].type_key) is not Form.NATURAL:
                return None
            if len(arguments) != 1 or not isinstance(arguments[0], t.Var):
                return None
            index = expected[decl.split] = arguments[0].name
            if any(index in free_names(b.type) for i, b in enumerate(node.binders) if i not in positions):
                return None
        regular = all(_is_applied_to(node.binders[i], decl.key, expected) for i in positions)
        return Chain(end, node, tuple(positions)) if regular else None

    def tails(self, constructor: ConstructorDecl) -> tuple[int, ...]:
        """The positions of the fields that are of the constructor's own type."""
        key = constructor.type_key
        if self.form(key) is Form.CHAIN:
            return self.chains[key].tails if constructor is self.chains[key].node else ()
        same = [pattern.name if isinstance(pattern, t.Var) else None for pattern in constructor.result]
        return tuple(i for i, binder in enumerate(constructor.binders) if _is_applied_to(binder, key, same))

    def objects(self, key: str) -> tuple[str, ...]:
        """The objects that a declaration puts into its values by itself, whatever its parameters are."""
        if key not in self._objects:
            decl = self._program.types[key]
            self._objects[key] = (decl.name,) if decl.kind is TypeKind.OBJECT else ()
            found = [name for other in self._field_types(key) for name in self.objects(other)]
            self._objects[key] += tuple(dict.fromkeys(found))
        return self._objects[key]

    def all_objects(self) -> list[str]:
        """Every object that the program's types can hold."""
        return list(dict.fromkeys(name for key in self._program.types for name in self.objects(key)))

    def holds_naturals(self, key: str) -> bool:
        return self.form(key) is Form.NATURAL or any(
            map(self.holds_naturals, set(self._field_types(key)) - {key})
        )

    def holds_code(self, key: str) -> bool:
        """Whether a declaration has a field that is a function or a circuit."""
        if key not in self._code:
            self._code[key] = False
            self._code[key] = any(map(self.mentions_code, self._fields(key)))
        return self._code[key]

    def mentions_code(self, type_: Term) -> bool:
        return any(
            isinstance(part, (t.Pi, t.Bang, t.CircType))
            or (isinstance(part, t.TypeName) and self.holds_code(part.key))
            for part in subterms(type_)
        )

    def fixes_wires(self, type_: Term) -> bool:
        """Whether all values of a type have the same wires, once its variables are given."""
        head, arguments = head_and_arguments(type_)
        if isinstance(type_, t.Tensor):
            return self.fixes_wires(type_.left) and self.fixes_wires(type_.right)
        if isinstance(head, t.TypeName):
            simple = self._program.types[head.key].kind is TypeKind.SIMPLE
            inside = [
                each for each in arguments if isinstance(head_and_arguments(each)[0], (t.TypeName, t.Tensor))
            ]
            if simple:
                return all(map(self.fixes_wires, inside))
            return (
                not arguments
                and not self.holds_code(head.key)
                and (self.form(head.key) is Form.OBJECT or not self.objects(head.key))
            )
        return isinstance(type_, (t.Var, t.UnitType))

    def is_proof(self, key: str) -> bool:
        """Whether this is Leibniz equality, under any name."""
        constructors = self.constructors(key)
        fields = [b.type for each in constructors for b in each.binders if not b.mode.erased]
        return len(constructors) == len(fields) == 1 and transport_ends(fields[0]) is not None

    def _fields(self, key: str) -> list[Term]:
        fields = [b.type for each in self.constructors(key) for b in each.binders if not b.mode.erased]
        return [each for each in fields if transport_ends(each) is None]

    def _field_types(self, key: str) -> list[str]:
        return [
            part.key for each in self._fields(key) for part in subterms(each) if isinstance(part, t.TypeName)
        ]


def _mentions(type_: Term, key: str) -> bool:
    return any(isinstance(part, t.TypeName) and part.key == key for part in subterms(type_))


def _is_applied_to(binder: Binder, key: str, names: list[t.Name | None]) -> bool:
    head, arguments = head_and_arguments(binder.type)
    given = [argument.name if isinstance(argument, t.Var) else False for argument in arguments]
    return isinstance(head, t.TypeName) and head.key == key and given == names
