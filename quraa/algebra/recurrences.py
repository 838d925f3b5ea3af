"""Folds a scalar algebra over schemas, which gives one recurrence for each part of each schema's grade."""

from quraa.algebra.base import Cost, Inference, NoInference
from quraa.algebra.scalar import Grade, Number, ScalarAlgebra, check_reversal
from quraa.circuit.model import Gate
from quraa.index import TRUE, ZERO, Branch, Expr, Recurrence, Solver, call, total, var
from quraa.schema.graph import callees, groups, step_inputs
from quraa.schema.model import (
    Abstract,
    CallStep,
    Case,
    GateStep,
    Object,
    PredicateStep,
    Schema,
    SlotStep,
    Use,
)


class SchemaFold(Inference):
    def __init__(self, algebra: ScalarAlgebra, solver: Solver) -> None:
        self._algebra = algebra
        self._solver = solver
        empty = algebra.identity(0)
        self._parts = len(empty) if isinstance(empty, tuple) else None
        self._weighs_wires = type(algebra).wire is not ScalarAlgebra.wire
        self._symbols: dict[Schema, tuple[str, ...]] = {}
        self._exact: dict[Schema, bool] = {}
        self._costs: dict[Schema, Cost] = {}
        self._reversible: set[Schema] = set()

    def cost(self, schema: Schema) -> Cost:
        if schema not in self._costs:
            for group in groups(schema, skip=self._exact):
                self._define(group)
            self._costs[schema] = Cost(self._projection(schema), self._exact[schema])
        return self._costs[schema]

    def _projection(self, schema: Schema) -> str:
        if self._parts is None and type(self._algebra).project is ScalarAlgebra.project:
            return self._function(schema, None)
        if self._parts is not None and schema.slots:
            raise NoInference(f"{self._algebra.name} has no one symbol for an argument's grade", schema.span)
        own = Use(schema, tuple(map(var, schema.parameters)), schema.slots)
        name = f"{self._function(schema, None)}/value"
        branch = Branch(TRUE, ZERO + self._algebra.project(self._use(own)))
        self._solver.define(Recurrence(name, self._parameters(schema), (branch,), self._title(schema)))
        return name

    def _define(self, group: list[Schema]) -> None:
        outside = [callee for schema in group for callee in callees(schema) if callee not in group]
        symbols = {symbol for callee in outside for symbol in self._symbols[callee]}
        symbols.update(symbol for schema in group for symbol in self._own_symbols(schema))
        self._symbols.update(dict.fromkeys(group, tuple(sorted(symbols))))
        grades = [[self._case(schema, case) for case in schema.cases] for schema in group]
        for schema, by_case in zip(group, grades, strict=True):
            for part in self._part_numbers():
                branches = tuple(
                    Branch(case.guard, ZERO + (grade if part is None else grade[part]), case.unknowns)
                    for case, grade in zip(schema.cases, by_case, strict=True)
                )
                title = self._title(schema) + ("" if part is None else f"_{part}")
                name = self._function(schema, part)
                self._solver.define(Recurrence(name, self._parameters(schema), branches, title))
        exact = all(self._exact[callee] for callee in outside) and all(map(self._slots_exact, group))
        self._exact.update(dict.fromkeys(group, exact))

    def _slots_exact(self, schema: Schema) -> bool:
        steps = [step for case in schema.cases for step in case.steps if isinstance(step, SlotStep)]
        return all(step.fixed and self._algebra.name not in dict(step.declared) for step in steps)

    def _case(self, schema: Schema, case: Case) -> Grade:
        algebra = self._algebra
        objects = {number: port.object for number, port in enumerate(schema.inputs)}
        live = total(port.size * self._wire(port.object) for port in schema.inputs)
        grade = algebra.identity(live)
        for step in case.steps:
            if isinstance(step, PredicateStep):
                continue
            taken = given = ZERO
            if self._weighs_wires:
                objects.update((register.id, register.object) for register in step.outputs)
                taken = total(s.length * self._wire(objects[s.register]) for s in step_inputs(step))
                given = total(r.size * self._wire(r.object) for r in step.outputs)
            if isinstance(step, GateStep):
                # Controls stay alive beside the gate.
                image, beside = algebra.gate(step.gate), live - sum(map(algebra.wire, step.gate.inputs))
            else:
                image, beside = (
                    self._call(step) if isinstance(step, CallStep) else self._slot(step),
                    live - taken,
                )
            grade = algebra.sequence(grade, algebra.whisker(image, beside))
            live = live - taken + given
        return grade

    def _call(self, step: CallStep) -> Grade:
        grade = self._use(step.use)
        if not step.reversed:
            return grade
        self._check_reversal(step.use)
        return self._algebra.reverse(grade)

    def _check_reversal(self, use: Use) -> None:
        if use.schema not in self._reversible:
            check_reversal(use.schema, self._reverses_to)
            self._reversible.add(use.schema)
        for filling in use.slots:
            if isinstance(filling, Use):
                self._check_reversal(filling)

    def _reverses_to(self, gate: Gate, inverse: Gate) -> bool:
        return bool(self._algebra.reverse(self._algebra.gate(gate)) == self._algebra.gate(inverse))

    def _slot(self, step: SlotStep) -> Grade:
        declared = dict(step.declared).get(self._algebra.name)
        grade = self._slot_grade(step.slot) if declared is None or self._parts is not None else declared
        return self._algebra.reverse(grade) if step.reversed else grade

    def _slot_grade(self, slot: str) -> Grade:
        return self._assemble([var(self._slot_symbol(slot, part)) for part in self._part_numbers()])

    def _use(self, use: Use) -> Grade:
        arguments = list(use.arguments)
        for filling in use.slots:
            grade = self._use(filling) if isinstance(filling, Use) else self._slot_grade(filling)
            arguments.extend(grade if isinstance(grade, tuple) else (grade,))
        arguments.extend(map(var, self._symbols[use.schema]))
        parts = self._part_numbers()
        return self._assemble([call(self._function(use.schema, part), tuple(arguments)) for part in parts])

    def _wire(self, object_type: Object) -> Number:
        if isinstance(object_type, str):
            return self._algebra.wire(object_type)
        return var(self._wire_symbol(object_type)) if self._weighs_wires else 0

    def _own_symbols(self, schema: Schema) -> set[str]:
        if not self._weighs_wires:
            return set()
        steps = [step for case in schema.cases for step in case.steps if not isinstance(step, PredicateStep)]
        objects = [port.object for port in schema.inputs] + [r.object for s in steps for r in s.outputs]
        return {self._wire_symbol(each) for each in objects if isinstance(each, Abstract)}

    def _wire_symbol(self, abstract: Abstract) -> str:
        measure = self._algebra.wire_measure
        # `qubits(f)` is the grade of f, so what f captures needs another word.
        clash = abstract.captured and measure == self._algebra.name
        return f"{'captured_' if clash else ''}{measure}({abstract.name})"

    def _slot_symbol(self, slot: str, part: int | None) -> str:
        return f"{self._algebra.name}{'' if part is None else part}({slot})"

    def _parameters(self, schema: Schema) -> tuple[str, ...]:
        slots = [self._slot_symbol(slot, part) for slot in schema.slots for part in self._part_numbers()]
        return (*schema.parameters, *slots, *self._symbols[schema])

    def _part_numbers(self) -> list[int | None]:
        return [None] if self._parts is None else list(range(self._parts))

    def _assemble(self, parts: list[Expr]) -> Grade:
        return parts[0] if self._parts is None else tuple(parts)

    def _function(self, schema: Schema, part: int | None) -> str:
        return f"{self._algebra.name}/{schema.name}{'' if part is None else f'/{part}'}"

    def _title(self, schema: Schema) -> str:
        return f"{self._algebra.name}[{schema.title}]"
