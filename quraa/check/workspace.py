"""The declarations of all the modules of one run."""

from quraa.core import terms as t
from quraa.core.program import Program, TypeDecl, TypeKind
from quraa.core.terms import Mode, Name, Term


class Workspace:
    def __init__(self, file: str) -> None:
        self.program = Program(file)
        """Also holds declarations in `failed`, so that their users can still be checked."""
        self.failed: set[str] = set()
        """The keys of declarations that have an error, or rest on one that has."""
        self.lost_instances: set[str] = set()
        """The classes that have an instance whose head could not be read."""
        self.signatures: dict[str, Term] = {}
        """The types of definitions that have no checked body, or none yet."""
        self.requirements: dict[tuple[str, str], frozenset[int] | None] = {}
        """For a built-in class and a type, the arguments that must be in the class for the type to be."""
        for name, arity in (("Simple", 1), ("Parameter", 1), ("SimpParam", 2)):
            kind: Term = t.Universe()
            for _ in range(arity):
                kind = t.Pi(Name("_"), Mode.EXPLICIT, t.Universe(), kind)
            self.program.types[name] = TypeDecl(name, name, TypeKind.BUILTIN_CLASS, kind, (), None)
        self.taken = set(self.program.types)
