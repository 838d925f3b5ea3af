"""Declared grades as obligations: what must hold of a value for it to have a graded type."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from quraa.core import terms as t
from quraa.diagnostics import Span
from quraa.extract import calls
from quraa.extract.arrows import Arrow, arrow_of, classifies_types, expect_arrow, pair_of
from quraa.extract.grades import limit_of
from quraa.extract.inputs import Inputs, Survey
from quraa.extract.outline import grades_in
from quraa.extract.shapes import may_hold_code, ports_of, typed_fields
from quraa.extract.trace import Obligation, Trace, Unsupported, explore
from quraa.extract.values import (
    Applied,
    Con,
    Data,
    Env,
    Former,
    Function,
    Guarded,
    Pair,
    Product,
    Slot,
    Spine,
    Value,
    dormant,
    lanes_of,
    parts,
)
from quraa.index import ZERO, Expr, maximum, total
from quraa.schema.model import Use

if TYPE_CHECKING:
    from quraa.extract.machine import Machine


def _grades(machine: "Machine", type_: Value) -> list[t.Grade]:
    return [grade for part in parts(type_) if isinstance(part, Former) for grade in grades_in(part.term)]


def annotate(machine: "Machine", value: Value, site: t.Term, type_term: t.Term, env: Env) -> Value:
    if machine.in_type:
        return value
    type_ = machine.erased(type_term, env)
    require(machine, value, type_, site, None, cumulative=False)
    return Guarded(value, type_, site) if machine.outline.grades_arguments(type_term) else value


def apply(machine: "Machine", guarded: Guarded, argument: Value, span: Span | None) -> Value:
    arrow = expect_arrow(machine, guarded.type)
    if not arrow.forces and not machine.in_type:
        require(machine, argument, arrow.domain(), guarded.site, span)
    result, rest = machine.apply(guarded.function, argument, span), arrow.result(argument)
    owes_more = isinstance(rest, Former) and machine.outline.grades_arguments(rest.term)
    return Guarded(result, rest, guarded.site) if owes_more else result


def require(
    machine: "Machine",
    value: Value,
    type_: Value,
    site: t.Term | None,
    span: Span | None,
    cumulative: bool = True,
) -> None:
    """Record the obligations on a side trip, so that what it assumes does not narrow the real path."""
    grades, trace = _grades(machine, type_), machine.trace
    if not grades:
        return

    def run(side: Trace) -> None:
        aside = type(machine)(machine.extractor, side)
        inputs = Inputs(aside, named=False)
        walk = Walk(aside, site, span, lambda arrow, _: inputs.argument(arrow, "argument"), cumulative)
        walk.value(dormant(value), type_)

    try:
        for side, _ in explore(run, span, trace):
            trace.obligations += side.obligations
            trace.visits += side.visits
    except Unsupported as error:
        trace.obligations.append(Obligation(site, grades[0], None, ZERO, span, failure=error.reason))


class Walk:
    """Applies a value to arguments of its type, and records an obligation at each declared grade.

    An argument's grade is `cumulative`: it also pays for the ungraded arrows before it, which its user
    takes to be free. A `thorough` walk goes on past the last grade, to reach the uses inside closures.
    """

    def __init__(
        self,
        machine: "Machine",
        site: t.Term | None,
        span: Span | None,
        argument: Callable[[Arrow, int | None], Value],
        cumulative: bool = False,
        thorough: bool = False,
    ) -> None:
        self._machine = machine
        self._site = site
        self._span = span
        self._argument = argument
        self._cumulative = cumulative
        self._thorough = thorough
        self.whole: tuple[t.Grade, Use] | None = None
        """A grade that covers the whole application, and the schema of that application."""

    def value(self, value: Value, type_: Value, position: int | None = None) -> None:
        machine = self._machine
        if not self._thorough and not _grades(machine, type_):
            return
        pair = pair_of(machine, type_)
        if isinstance(value, Pair) and isinstance(type_, Product):
            self.value(value.left, type_.left)
            self.value(value.right, type_.right)
        elif isinstance(value, Pair) and pair:
            self.value(value.right, pair.result(value.left))
        elif isinstance(value, Con) and isinstance(type_, Data):
            if not machine.catalogue.is_proof(type_.key):
                for _, field, field_type in typed_fields(machine, value):
                    self.value(field, field_type)
        elif arrow_of(machine, type_) and not classifies_types(type_):
            self._function(value, type_, position)

    def _function(self, value: Value, type_: Value, position: int | None) -> None:
        machine = self._machine
        start, start_type, spine = value, type_, []
        while arrow := arrow_of(machine, type_):
            argument = self._argument(arrow, position)
            position = None if position is None else position + 1
            spine.append(argument)
            if arrow.grade is not None:
                site = partial(site_of, machine, start, start_type, tuple(spine))
                self._grade(arrow, arrow.grade, value, argument, site)
            type_ = arrow.result(argument)
            if not self._thorough and not _grades(machine, type_):
                return
            value = machine.apply(value, argument, self._span)
            if not self._cumulative or (arrow.grade is not None and arrow.grade.bounds):
                start, start_type, spine = value, type_, []
        self.value(value, type_)

    def _grade(
        self, arrow: Arrow, grade: t.Grade, function: Value, argument: Value, site: Callable[[], calls.Site]
    ) -> None:
        machine, trace = self._machine, self._machine.trace
        scope = arrow.scope(argument)
        claims: list[tuple[t.Bound | t.Grade, Use | None, Expr]] = []
        if grade.captures is not None:
            declared, held = ports_of(machine, machine.erased(grade.captures, scope)), lanes_of(function)
            objects = dict.fromkeys([*(port.object for port in declared), *(lane.object for lane in held)])
            gaps = [
                total(p.size for p in declared if p.object == each)
                - total(x.size for x in held if x.object == each)
                for each in objects
            ]
            claims.append((grade, None, total(maximum(gap, 0 - gap) for gap in gaps)))
        if grade.bounds:
            subject = self.whole[1] if self.whole and self.whole[0] is grade else site().use
            claims += [(bound, subject, limit_of(machine, bound.limit, scope)) for bound in grade.bounds]
        for claim, measured, limit in claims:
            holes = tuple(hole for hole in trace.holes if hole in limit.variables())
            where = (trace.guard, tuple(trace.unknowns))
            trace.obligations.append(
                Obligation(self._site, claim, measured, limit, self._span, *where, holes)
            )


def site_of(machine: "Machine", function: Value, type_: Value, spine: Spine) -> calls.Site:
    """The schema of one application, which is not recorded as a step."""
    with machine.muted():
        if isinstance(function, Function) and machine.outline.awaits(function) == len(spine):
            head = Function(function.code, function.env, ())
            return calls.prepare(machine, head, (*function.spine, *spine), None)
        return calls.prepare(machine, Applied(function, type_), spine, None)


def summarise(machine: "Machine", function: Value, type_: Value) -> tuple[Use, list[Expr]] | None:
    """The schema of a function's full application and the numbers in its result, if these never vary."""
    survey = Survey(machine, type_)
    if not survey.fixed:
        return None
    inputs, spine, rest = Inputs(machine, named=False), [], type_
    with machine.muted():
        while arrow := arrow_of(machine, rest):
            spine.append(inputs.argument(arrow, "x"))
            rest = arrow.result(spine[-1])
    # A function that works between its arguments has no one grade for the last of them.
    waits = isinstance(function, Slot) or machine.outline.awaits(function) >= len(spine)
    if not (waits or len(spine) == 1) or may_hold_code(machine, rest):
        return None
    site = site_of(machine, function, type_, tuple(spine))
    results = [site.record.result(number, site.use.arguments) for number in range(site.record.count)]
    numbers = [value for determined, value in results if determined and value is not None]
    return (site.use, numbers) if len(numbers) == len(results) else None
