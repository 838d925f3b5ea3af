"""Real circuits at given sizes: for values that no formula gives, and to confirm violations."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import count
from random import Random
from typing import TYPE_CHECKING

from quraa.circuit.model import Circuit
from quraa.circuit.predicate import And, Equal, Not, Predicate
from quraa.core import terms as t
from quraa.core.program import Definition
from quraa.diagnostics import LimitReached, Rejected, UsageError
from quraa.effects.costs import Costs
from quraa.extract.entry import argument_names
from quraa.extract.grades import predicate_of
from quraa.extract.outline import is_kind, prefix, stages
from quraa.limits import Limits

if TYPE_CHECKING:
    from quraa.circuit.generate import Generator

Chooser = Callable[[int], int]

_QUICK_STEPS = 1_500_000
_QUICK_GATES = 300_000


def small_points(names: tuple[str, ...], most: int) -> Iterator[dict[str, int]]:
    """Sizes in order of their sum."""

    def summing_to(total: int, length: int) -> Iterator[tuple[int, ...]]:
        if length <= 1:
            yield (total,)[:length]
            return
        for first in range(total + 1):
            yield from ((first, *rest) for rest in summing_to(total - first, length - 1))

    values = (each for total in (count() if names else [0]) for each in summing_to(total, len(names)))
    return (dict(zip(names, each, strict=True)) for _, each in zip(range(most), values, strict=False))


class Witnesses:
    def __init__(self, costs: Costs, limits: Limits) -> None:
        self._costs = costs
        self._limits = limits
        self._generators: dict[bool, Generator] = {}
        self._last: tuple[object, Circuit | None] = (None, None)

    def _generator(self, quick: bool) -> "Generator":
        from quraa.circuit.generate import Generator

        if quick not in self._generators:
            limits = self._limits
            if quick:
                limits = replace(
                    limits, steps=min(limits.steps, _QUICK_STEPS), gates=min(limits.gates, _QUICK_GATES)
                )
            self._generators[quick] = Generator(self._costs.program, limits)
        return self._generators[quick]

    def size_names(self, definition: Definition) -> tuple[str, ...]:
        """Everything that must be given to build the circuit, the wires of type variables included."""
        front = zip(stages(definition.type)[0], argument_names(definition), strict=True)
        variables = [
            f"wires({name})" for stage, name in front if isinstance(stage, t.Pi) and is_kind(stage.domain)
        ]
        return (*self._costs.interface(definition).sizes, *variables)

    def generate(
        self,
        definition: Definition,
        sizes: Mapping[str, int],
        choose: Chooser | None = None,
        *,
        quick: bool = False,
    ) -> Circuit | None:
        """None where the sizes do not determine a circuit. A failing or overlong run raises."""
        names = self.size_names(definition)
        if self._costs.interface(definition).slots or not set(names) <= sizes.keys():
            return None
        front = zip(stages(definition.type)[0], argument_names(definition), strict=True)
        arrows = [name for stage, name in front if isinstance(stage, t.Pi)]
        positions = {
            position: sizes[size]
            for position, name in enumerate(arrows)
            for size in (name, f"len({name})", f"size({name})", f"wires({name})")
            if size in names
        }
        if len(positions) < len(names):
            return None
        key = (definition, positions, choose, quick)
        if self._last[0] != key:
            self._last = (key, None)
            try:
                self._last = (key, self._generator(quick).application(definition, positions, choose))
            except UsageError:
                return None
            except (LimitReached, Rejected):
                self._last = self._last if quick else (None, None)
                raise
        return self._last[1]

    def attempt(
        self, definition: Definition, sizes: Mapping[str, int], choose: Chooser | None = None
    ) -> Circuit | None:
        try:
            return self.generate(definition, sizes, choose, quick=True)
        except (LimitReached, Rejected):
            return None

    def measure(
        self, definition: Definition, circuit: Circuit, metric: str, *, assuming: bool = True
    ) -> int | None:
        algebra = self._costs.registry.get(metric)
        conditions = _preconditions(definition) if algebra.checks_preconditions else []
        if assuming and algebra.checks_preconditions and self._costs.assume is not None:
            conditions.append(self._costs.assume)
        try:
            return algebra.measure(circuit, And(tuple(conditions)) if conditions else None).value
        except UsageError:
            return None

    def dearest(
        self, definition: Definition, sizes: Mapping[str, int], metric: str, *, assuming: bool
    ) -> int | None:
        """The highest figure among a few choices of the data that sizes leave open."""
        choosers: list[Chooser] = [lambda _: 0, lambda options: options - 1]
        choosers += [Random(seed).randrange for seed in range(6)]
        plain = self.attempt(definition, sizes)
        circuits = (
            [plain] if plain is not None else [self.attempt(definition, sizes, each) for each in choosers]
        )
        values = [
            self.measure(definition, each, metric, assuming=assuming) for each in circuits if each is not None
        ]
        return max((value for value in values if value is not None), default=None)


def _preconditions(definition: Definition) -> list[Predicate]:
    """Those of the type, over the parameter names under which a generated circuit lists its inputs."""
    front = stages(definition.type)[0]
    pairs = zip(front, prefix(definition.body)[0], strict=False)
    names = {a.name.text: b.name.text for a, b in pairs if isinstance(a, t.Pi) and isinstance(b, t.Lam)}

    def renamed(predicate: Predicate) -> Predicate:
        match predicate:
            case Equal(left, right):
                return Equal(
                    names.get(left, left), names.get(right, right) if isinstance(right, str) else right
                )
            case Not(operand):
                return Not(renamed(operand))
        return type(predicate)(tuple(map(renamed, predicate.operands)))

    return [renamed(predicate_of(s.grade.requires)) for s in front if s.grade and s.grade.requires]
