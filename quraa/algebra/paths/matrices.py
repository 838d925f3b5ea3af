"""The matrix of each schema, by the most precise method that succeeds."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, NamedTuple

from quraa.algebra.paths.closure import propose
from quraa.algebra.paths.constraints import GiveUp
from quraa.algebra.paths.covering import simplify
from quraa.algebra.paths.equations import NotLinear, equations
from quraa.algebra.paths.formulas import heaviest
from quraa.algebra.paths.induction import proves
from quraa.algebra.paths.matrix import INSIDE
from quraa.algebra.paths.pieces import Fuel, Piece, maximise
from quraa.algebra.paths.ports import PortRecurrences
from quraa.algebra.paths.steps import Names, StepWeights
from quraa.algebra.paths.tracing import traces
from quraa.algebra.scalar import ScalarAlgebra, check_reversal
from quraa.circuit.model import Gate
from quraa.index import ONE, Expr, call, var
from quraa.schema.graph import callees, groups, used_schemas
from quraa.schema.model import CallStep, Schema

if TYPE_CHECKING:
    from quraa.index import Solver

_FUEL_PER_ATTEMPT = 20_000
_FUEL_PER_QUESTION = 80_000
_FUEL_PER_SOLUTION = 1_000

_Matrices = dict[Schema, list[Piece]]


class Bound(NamedTuple):
    pieces: list[Piece]
    notes: tuple[str, ...]
    """The fallbacks that it rests on."""


class _TotalWeight(ScalarAlgebra):
    def __init__(self, name: str, weight: Callable[[Gate], int]) -> None:
        self.name = name
        self._weight = weight

    def gate(self, gate: Gate) -> int:
        return self._weight(gate)


class Matrices:
    def __init__(self, metric: str, weight: Callable[[Gate], int], solver: "Solver") -> None:
        self._names = Names(metric)
        self._weight = weight
        self._solver = solver
        self._totals = _TotalWeight(metric, weight).inference(solver)
        self._groups: dict[Schema, list[Schema]] = {}
        self._reversible: set[Schema] = set()
        self._matrices: dict[Schema, Bound] = {}
        self._reserve = 0

    def matrix(self, schema: Schema) -> Bound:
        self._begin(schema)
        self._pieces(schema)
        return self._matrices[schema]

    def heaviest_path(self, schema: Schema) -> Bound:
        """Pieces that depend on sizes alone."""
        self._begin(schema)
        if schema not in self._matrices and not self._recursive(schema):
            # Arrival times are cheaper than the whole matrix, and callers may never ask for that.
            with self._attempt(()) as (weights, fuel):
                pieces = self._composed(schema, weights, fuel, positions=True, arrivals=True)
                return Bound(heaviest(pieces, fuel), self._inherited_notes([schema]))
        pieces = self._pieces(schema)
        with suppress(GiveUp):
            return Bound(heaviest(pieces, Fuel(_FUEL_PER_ATTEMPT)), self._matrices[schema].notes)
        return Bound([Piece(INSIDE, INSIDE, (), self._total(schema))], (self._total_note(schema),))

    def _begin(self, root: Schema) -> None:
        self._reserve = _FUEL_PER_QUESTION
        for group in groups(root, skip=self._groups):
            for step in (step for schema in group for case in schema.cases for step in case.steps):
                if isinstance(step, CallStep) and step.reversed:
                    for schema in set(used_schemas(step.use)) - self._reversible:
                        check_reversal(schema, lambda gate, back: self._weight(gate) == self._weight(back))
                        self._reversible.add(schema)
            self._groups.update(dict.fromkeys(group, group))

    def _recursive(self, schema: Schema) -> bool:
        return len(self._groups[schema]) > 1 or schema in callees(schema)

    def _pieces(self, schema: Schema) -> list[Piece]:
        if schema not in self._matrices:
            group = self._groups[schema]
            found, note = (
                self._solve_recursive(group) if self._recursive(schema) else self._solve_plain(schema)
            )
            notes = (*note, *self._inherited_notes(group))
            self._matrices.update((member, Bound(found[member], notes)) for member in group)
        return self._matrices[schema].pieces

    def _inherited_notes(self, group: Sequence[Schema]) -> tuple[str, ...]:
        known = [self._matrices[callee] for s in group for callee in callees(s) if callee in self._matrices]
        return tuple(dict.fromkeys(note for bound in known for note in bound.notes))

    @contextmanager
    def _attempt(self, holes: Sequence[Schema]) -> Iterator[tuple[StepWeights, Fuel]]:
        """The block is abandoned if it gives up."""
        given = min(_FUEL_PER_ATTEMPT, self._reserve)
        fuel = Fuel(given)
        with suppress(GiveUp):
            yield StepWeights(self._names.metric, self._weight, self._pieces, holes, fuel), fuel
        self._reserve -= given - fuel.left

    def _composed(
        self, schema: Schema, weights: StepWeights, fuel: Fuel, *, positions: bool, arrivals: bool = False
    ) -> list[Piece]:
        pieces = []
        for trace in traces(schema, weights, fuel, positions=positions, arrivals=arrivals):
            pieces += maximise(trace.pieces, *[unknown.name for unknown in trace.case.unknowns])
        several = len(schema.cases) > 1 or any(case.unknowns for case in schema.cases)
        return simplify(pieces, fuel) if several else pieces

    def _solve_plain(self, schema: Schema) -> tuple[_Matrices, tuple[str, ...]]:
        for positions in (True, False):
            with self._attempt(()) as (weights, fuel):
                pieces = self._composed(schema, weights, fuel, positions=positions)
                return {schema: pieces}, () if positions else (self._ports_note(schema),)
        return self._by_total([schema]), (self._total_note(schema),)

    def _solve_recursive(self, group: list[Schema]) -> tuple[_Matrices, tuple[str, ...]]:
        rows = any(port.size != ONE for schema in group for port in schema.inputs + schema.outputs)
        blurred = (self._ports_note(group[0]),) if rows else ()
        for positions in (True, False) if rows else (True,):
            with self._attempt(group) as (weights, fuel):
                try:
                    system = equations(group, weights, weights.arguments, fuel, positions)
                except NotLinear:
                    break
                proposal = propose(system, fuel)
                if proves(self._solver, system, proposal, self._names.metric):
                    return proposal, () if positions else blurred
        unsolved: tuple[_Matrices, tuple[str, ...]] | None = None
        with self._attempt(group) as (weights, fuel):
            for number, found in enumerate(
                PortRecurrences(group, weights, self._solver, fuel).candidates(True)
            ):
                note = (self._whole_note(group[0]),) if number else blurred
                unsolved = unsolved or (found, note)
                if all(self._solved(piece.value, fuel) for pieces in found.values() for piece in pieces):
                    return {s: [self._closed(piece) for piece in found[s]] for s in group}, note
        totals = self._by_total(group)
        if unsolved is not None and any(piece.value.calls() for piece in totals[group[0]]):
            return unsolved
        return totals, (self._total_note(group[0]),)

    def _solved(self, value: Expr, fuel: Fuel) -> bool:
        fuel.spend(_FUEL_PER_SOLUTION)
        return all(self._solver.solve(found.function).formula is not None for found in value.calls())

    def _closed(self, piece: Piece) -> Piece:
        return piece._replace(value=self._with_solutions(piece.value))

    def _with_solutions(self, value: Expr) -> Expr:
        def solution(function: str, arguments: tuple[Expr, ...]) -> Expr | None:
            formula = self._solver.solve(function).formula
            parameters = self._solver.recurrence(function).parameters
            return (
                None if formula is None else formula.substitute(dict(zip(parameters, arguments, strict=True)))
            )

        return value.map_calls(solution)

    def _total(self, schema: Schema) -> Expr:
        function = self._totals.cost(schema).function
        return self._with_solutions(call(function, map(var, self._names.parameters(schema))))

    def _by_total(self, group: Sequence[Schema]) -> _Matrices:
        """No path weighs more than all the gates together."""
        totals = {schema: self._total(schema) for schema in group}
        return {
            schema: [
                Piece(source, target, (), totals[schema])
                for source in range(INSIDE, len(schema.inputs))
                for target in range(INSIDE, len(schema.outputs))
            ]
            for schema in group
        }

    def _ports_note(self, schema: Schema) -> str:
        return f"fallback: in {schema.title}, all the wires of a register are given the heaviest path of any"

    def _whole_note(self, schema: Schema) -> str:
        return f"fallback: in {schema.title}, every path is given the weight of the heaviest"

    def _total_note(self, schema: Schema) -> str:
        return f"fallback: in {schema.title}, all the gates are counted as if they lay on one path"
