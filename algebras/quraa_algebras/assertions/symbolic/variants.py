"""A schema specialised to what is known of its inputs, and what has been found out about it."""

from collections.abc import Iterator
from typing import NamedTuple

from quraa.diagnostics import Diagnostic
from quraa.index import Expr
from quraa.schema.model import Case, Schema
from quraa_algebras.assertions.symbolic.relation import Layout, Relation


class Context(NamedTuple):
    schema: Schema
    backwards: bool
    inputs: Relation
    states: frozenset[int] | None = None
    """The values that the independent single wires may take together, if not all."""
    outermost: bool = False
    """The schema's own precondition is taken on trust."""


class Link(NamedTuple):
    callee: "Variant"
    arguments: tuple[Expr, ...]
    certain: bool = True
    """It runs whenever the case does, which a circuit passed as an argument need not."""
    excused: bool = False
    """Its precondition was not met, so what goes wrong inside it is not its fault."""


class Reading(NamedTuple):
    """One case of a variant."""

    case: Case
    costs: list[Expr]
    links: list[Link]
    findings: list[Diagnostic]


class Variant:
    def __init__(self, context: Context, function: str, title: str) -> None:
        schema = context.schema
        self.context = context
        self.function = function
        """The name of its cost in the solver."""
        self.title = title
        self.entering, self.leaving = (
            (schema.outputs, schema.inputs) if context.backwards else (schema.inputs, schema.outputs)
        )
        self.layout = Layout(self.entering + self.leaving, schema.exact_ports)
        self.summary = self.layout.nothing
        """How the outputs relate to the inputs. It grows until it is inductive."""
        self.readings: list[Reading] = []
        self.callers: dict[Variant, None] = {}

    def links(self) -> Iterator[Link]:
        return (link for reading in self.readings for link in reading.links)

    def reachable(self) -> list["Variant"]:
        found, seen = [self], {self}
        for variant in found:
            for link in variant.links():
                if not link.excused and link.callee not in seen:
                    seen.add(link.callee)
                    found.append(link.callee)
        return found
