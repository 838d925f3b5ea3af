"""One weight for each pair of ports, from recurrences that the solver solves.

This serves recursion that does not move evenly, such as halving, or in which a path meets several calls.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

from quraa.algebra.paths.constraints import condition
from quraa.algebra.paths.formulas import exact_formula, heaviest
from quraa.algebra.paths.pieces import Fuel, Piece
from quraa.algebra.paths.steps import StepWeights
from quraa.algebra.paths.tracing import Trace, traces
from quraa.index import Branch, Expr, Recurrence, call, var
from quraa.schema.model import CallStep, GateStep, Schema, SlotStep

if TYPE_CHECKING:
    from quraa.index import Solver

_Ends = tuple[int, int]
_Naming = Callable[[Schema, _Ends], str]

_MOST_RECURRENCES = 9


class PortRecurrences:
    def __init__(self, group: Sequence[Schema], weights: StepWeights, solver: "Solver", fuel: Fuel) -> None:
        self._group = group
        self._weights = weights
        self._solver = solver
        self._fuel = fuel
        self._joined: dict[Schema, list[_Ends]] = {schema: [] for schema in group}
        self._name: _Naming = self._own_name

    def step_weight(self, step: GateStep | SlotStep) -> Expr:
        return self._weights.step_weight(step)

    def call_pieces(self, step: CallStep) -> Sequence[Piece] | None:
        callee = step.use.schema
        if callee not in self._joined:
            return self._weights.call_pieces(step)
        pieces = self._matrix(callee, list(self._weights.arguments(step.use).values()))
        return [piece.transposed() for piece in pieces] if step.reversed else pieces

    def candidates(self) -> Iterator[dict[Schema, list[Piece]]]:
        """Matrices that call the solver's functions: one for each entry, then one for each schema."""
        found = self._trace()
        entries = sum(map(len, self._joined.values()))
        if entries <= _MOST_RECURRENCES:
            yield self._define(found)
        if entries > len(self._group):
            self._name = self._shared_name
            yield self._define(self._trace())

    def _trace(self) -> dict[Schema, list[Trace]]:
        """Repeats until it is known which ports have a path between them."""
        while True:
            found = {s: list(traces(s, self, self._fuel)) for s in self._group}
            joined = {
                schema: sorted(
                    {*self._joined[schema], *[p[:2] for trace in found[schema] for p in trace.pieces]}
                )
                for schema in self._group
            }
            if joined == self._joined:
                return found
            self._joined = joined

    def _define(self, found: dict[Schema, list[Trace]]) -> dict[Schema, list[Piece]]:
        recurrences = []
        for schema, joined in self._joined.items():
            names = {ends: self._name(schema, ends) for ends in joined}
            for number, name in enumerate(dict.fromkeys(names.values())):
                branches = []
                for trace in found[schema]:
                    own = [piece for piece in trace.pieces if names[piece[:2]] == name]
                    value = exact_formula(heaviest(own, self._fuel, trace.region), self._fuel, trace.region)
                    branches.append(Branch(condition(trace.region), value, trace.case.unknowns))
                title = self._weights.title(schema) + (f"_{number}" if len(set(names.values())) > 1 else "")
                recurrences.append(Recurrence(name, self._weights.parameters(schema), branches, title))
        for recurrence in recurrences:
            self._solver.define(recurrence)
        return {s: self._matrix(s, list(map(var, self._weights.parameters(s)))) for s in self._group}

    def _matrix(self, schema: Schema, arguments: list[Expr]) -> list[Piece]:
        return [Piece(*ends, (), call(self._name(schema, ends), arguments)) for ends in self._joined[schema]]

    def _own_name(self, schema: Schema, ends: _Ends) -> str:
        return self._weights.function(schema, f"{ends[0]} to {ends[1]}")

    def _shared_name(self, schema: Schema, ends: _Ends) -> str:
        return self._weights.function(schema, "any to any")
