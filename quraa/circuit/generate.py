"""Runs a checked program to generate its circuits: the ground truth for all inference."""

import gc
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import count
from types import TracebackType
from typing import TypeVar

from quraa.circuit.evaluator.erasure import field_count
from quraa.circuit.evaluator.inputs import Choose, Inputs, Unbuildable
from quraa.circuit.evaluator.linker import Linker
from quraa.circuit.evaluator.meter import Exhausted
from quraa.circuit.evaluator.naming import input_names
from quraa.circuit.evaluator.values import Arrow, Boxed, Exists, Former, Lifted, Named, Value, wires_of
from quraa.circuit.model import Circuit
from quraa.core.program import Definition, Program, TypeKind
from quraa.core.terms import Global, Term
from quraa.diagnostics import Diagnostic, LimitReached, UsageError
from quraa.limits import Limits
from quraa.stack import frames_available, with_deep_stack

T = TypeVar("T")

_EXCESSES = {
    "steps": ("step-limit", "takes more than {:,} steps"),
    "depth": ("depth-limit", "recurses more than {:,} calls deep"),
    "gates": ("gate-limit", "generates more than {:,} gates"),
    "memory": ("memory-limit", "takes more than {:,} MB of memory"),
    "digits": ("digit-limit", "computes a number of more than {:,} digits"),
}
_OBJECTS_WORTH_FREEZING = 300_000
_DEEPEST_WRAPPER = 100


class Generator:
    """Compiled code and top-level values are kept between requests. The limits apply to each request."""

    def __init__(self, program: Program, limits: Limits | None = None) -> None:
        self._program = program
        self._limits = limits or Limits()
        self._linker = Linker(program, self._limits)
        self._machine = self._linker.machine
        self._loaded: dict[Term | str, Callable[[], Value]] = {}

    def circuit(self, definition: Definition) -> Circuit:
        """A boxed circuit, also under an existential, or a closed function on wires, boxed here."""
        return self._run(definition, lambda: self._apply(definition, {}, Inputs(self._linker, None, True)))

    def application(
        self, definition: Definition, sizes: Mapping[int, int], choose: Choose | None = None
    ) -> Circuit:
        """Apply a definition through all its arrows, to inputs built from its type.

        `sizes` maps the position of a binder, counting arrows of every mode from 0, to the value of a
        natural, the number of recursive constructors in data, or the number of wires in a type variable.
        `choose(n)` picks one of n options wherever sizes leave a choice.
        """
        return self._run(
            definition, lambda: self._apply(definition, sizes, Inputs(self._linker, choose, False))
        )

    def show_value(self, definition: Definition) -> str:
        def show() -> str:
            value, type_ = self._value(definition), self._type(definition)
            while isinstance(type_, Lifted):
                value, type_ = value(), self._machine.evaluated(type_.body)
            return self._machine.show(value)

        return self._run(definition, show)

    def _value(self, definition: Definition) -> Value:
        if definition.key not in self._loaded:
            self._loaded[definition.key] = self._linker.load((), Global(definition.key))
        return self._loaded[definition.key]()

    def _type(self, definition: Definition) -> Value:
        if definition.type not in self._loaded:
            self._loaded[definition.type] = self._linker.load((), definition.type)
        return self._machine.evaluated(self._loaded[definition.type])

    def _apply(self, definition: Definition, sizes: Mapping[int, int], inputs: Inputs) -> Circuit:
        machine = self._machine
        type_ = self._type(definition)
        if inputs.simple_only and not isinstance(type_, Lifted | Exists | Former):
            # An expression such as `H (Init0 ())` is asked for because of its gates, so they are kept.
            value = self._linker.load((), definition.body)()
        else:
            value = self._value(definition)
        positions = count()
        calls: list[tuple[str, Value]] = []
        while True:
            if isinstance(type_, Lifted):
                value, type_ = value(), type_.body
            elif isinstance(type_, Arrow):
                argument = self._argument(definition, type_, sizes.get(next(positions)), inputs)
                if not type_.mode.erased:
                    calls.append((getattr(value, "__name__", ""), argument))
                    value = value(argument)
                type_ = partial(type_.codomain, argument)
            elif wrapped := self._wrapped_function(value, type_):
                value, type_ = wrapped
            else:
                break
            type_ = self._codomain(definition, type_)
        if boxed := self._boxed(value, type_):
            circuit = machine.circuit_of(boxed)
            if boxed.reversed:
                return circuit
            return replace(circuit, input_names=self._names([(boxed.origin, boxed.input)]))
        machine.meter.check_gates()
        draft = machine.draft
        if inputs.simple_only and not (calls or draft.ops or type_ == ()):
            message = f"`{definition.name}` is not a circuit"
            hint = "give a boxed circuit, or a function whose arguments are wires"
            raise UsageError(Diagnostic("not-a-circuit", message, definition.span, hint=hint))
        starts = tuple(wire for _, argument in calls for wire in wires_of(argument, machine.fuel))
        circuit = Circuit(starts, (), draft.ops, draft.objects, self._names(calls), boxed=False)
        circuit.outputs = _live_wires(circuit, wires_of(value, machine.fuel))
        return circuit

    def _codomain(self, definition: Definition, type_: Value) -> Value:
        try:
            return self._machine.evaluated(type_)
        except Unbuildable as obstacle:
            message = f"cannot generate a circuit for `{definition.name}`: its result {obstacle}"
            raise UsageError(Diagnostic("cannot-apply", message, definition.span)) from None

    def _argument(self, definition: Definition, arrow: Arrow, size: int | None, inputs: Inputs) -> Value:
        try:
            return inputs.argument(arrow, size)
        except Unbuildable as obstacle:
            subject = "an argument" if arrow.name == "_" else f"its argument `{arrow.name}`"
            if inputs.simple_only:
                code, problem = "not-a-circuit", f"`{definition.name}` is not a circuit"
                hint = "apply it to its parameters, or fix its sizes with `box`"
            else:
                code, problem = "cannot-apply", f"cannot generate a circuit for `{definition.name}`"
                hint = None
            message = f"{problem}: {subject} {obstacle}"
            raise UsageError(Diagnostic(code, message, definition.span, hint=hint)) from None

    def _wrapped_function(self, value: Value, type_: Value) -> tuple[Value, Value] | None:
        """The function inside types of one constructor with one field, such as a state monad's action."""
        for _ in range(_DEEPEST_WRAPPER):
            if not isinstance(type_, Named) or type_.decl.kind is not TypeKind.DATA:
                break
            decls = [self._program.constructors[key] for key in type_.decl.constructors]
            if [field_count(decl) for decl in decls] != [1]:
                break
            field = self._linker.field_types(decls[0])(*type_.arguments)
            value, type_ = value[1], self._machine.evaluated(field.domain)
            if isinstance(type_, Arrow):
                return value, type_
        return None

    def _boxed(self, value: Value, type_: Value) -> Boxed | None:
        while not isinstance(value, Boxed):
            if not isinstance(type_, Exists):
                return None
            value, type_ = value[1], self._machine.evaluated(partial(type_.second, value[0]))
        return value

    def _names(self, calls: list[tuple[str, Value]]) -> dict[str, tuple[int, ...]]:
        """`calls` pairs each argument with the compiled function that took it."""
        names: dict[str, tuple[int, ...]] = {}
        for index, (origin, argument) in enumerate(calls):
            function = self._linker.origins.get(origin)
            if function is not None and (index == 0 or function.name.text not in names):
                later = [argument, *(value for _, value in calls[index + 1 :])]
                names = input_names(function, later, self._program, self._machine.fuel) | names
        return names

    def _run(self, definition: Definition, work: Callable[[], T]) -> T:
        def limited() -> T:
            collecting = gc.isenabled()
            gc.disable()  # values form no cycles, and a collection would visit every gate so far
            try:
                with frames_available(self._limits.depth):
                    return work()
            except (Exhausted, RecursionError, MemoryError) as error:
                failure = self._limit_reached(error, definition)
            finally:
                self._machine.reset()
                if gc.get_count()[0] > _OBJECTS_WORTH_FREEZING:
                    gc.freeze()
                if collecting:
                    gc.enable()
            raise failure  # out here, so that it does not keep the frames of the run alive

        self._machine.reset()
        return with_deep_stack(limited)

    def _limit_reached(self, error: Exception, definition: Definition) -> LimitReached:
        limit = "depth" if isinstance(error, RecursionError) else "memory"
        if isinstance(error, Exhausted):
            limit = error.limit
        culprit = definition
        trace: TracebackType | None = error.__traceback__
        while trace is not None:
            culprit = self._linker.owners.get(trace.tb_frame.f_code.co_filename, culprit)
            trace = trace.tb_next
        code, excess = _EXCESSES[limit]
        message = f"evaluation {excess.format(getattr(self._limits, limit))}"
        if isinstance(error, MemoryError):
            message = "evaluation ran out of memory"
        hint = f"the program may not terminate; if it does, raise the limit with --max-{limit}"
        return LimitReached(
            Diagnostic(code, f"{message}, and was stopped in `{culprit.name}`", culprit.span, hint=hint)
        )


def _live_wires(circuit: Circuit, visible: tuple[int, ...]) -> tuple[int, ...]:
    """The wires alive at the end: those that the result shows, and then those that its functions hold."""
    balance = len(circuit.inputs) + sum([len(op.outputs) - len(op.inputs) for op in circuit.ops])
    if balance == len(visible):
        return visible
    live = set(circuit.inputs)
    for op in circuit.ops:
        live.difference_update(op.inputs)
        live.update(op.outputs)
    shown = dict.fromkeys(wire for wire in visible if wire in live)
    return (*shown, *sorted(live.difference(shown)))
