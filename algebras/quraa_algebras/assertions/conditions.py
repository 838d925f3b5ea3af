"""Preconditions as forms."""

import re
from collections.abc import Callable, Iterator

from quraa.circuit.model import Circuit
from quraa.circuit.predicate import And, Equal, Not, Or, Predicate
from quraa.diagnostics import Diagnostic, UsageError
from quraa_algebras.assertions.forms import ONE, Form, bit, solve, substitute
from quraa_algebras.assertions.logic import Logic


def truth(logic: Logic, predicate: Predicate, equal: Callable[[Equal], Form]) -> Form:
    """The form that is 1 where the predicate holds."""
    match predicate:
        case Equal():
            return equal(predicate)
        case Not(operand):
            return truth(logic, operand, equal) ^ ONE
        case And(operands):
            return logic.all_of([truth(logic, operand, equal) for operand in operands])
        case Or(operands):
            return logic.any_of([truth(logic, operand, equal) for operand in operands])


def literals(predicate: Predicate, holds: bool = True) -> Iterator[tuple[Equal, bool]]:
    """The equations that the predicate plainly makes true, or false."""
    match predicate:
        case Equal():
            yield predicate, holds
        case Not(operand):
            yield from literals(operand, not holds)
        case And(operands) | Or(operands) if isinstance(predicate, And) == holds or len(operands) == 1:
            for operand in operands:
                yield from literals(operand, holds)


def assumed_inputs(logic: Logic, circuit: Circuit, assume: Predicate | None) -> list[Form]:
    """A form for each input. Plain equations are solved, and the rest becomes a constraint of `logic`."""
    values = {wire: logic.variable() for wire in circuit.inputs}
    if assume is None:
        return list(values.values())

    def differences(equal: Equal) -> list[Form]:
        left = [values[wire] for wire in _named(circuit, equal.left)]
        if isinstance(equal.right, int):
            return [form ^ bit(equal.right) for form in left]
        right = [values[wire] for wire in _named(circuit, equal.right)]
        if len(left) != len(right):
            raise _bad(f"`{equal.left}` has {_wires(len(left))}, but `{equal.right}` has {len(right)}")
        return [a ^ b for a, b in zip(left, right, strict=True)]

    zeros: list[Form] = []
    for equal, holds in literals(assume):
        forms = differences(equal)
        if holds or len(forms) == 1:
            zeros += (form ^ bit(not holds) for form in forms)
    solution = solve(zeros)
    values = {wire: substitute(form, solution) for wire, form in values.items()}
    condition = truth(logic, assume, lambda equal: logic.any_of(differences(equal)) ^ ONE)
    if logic.never(condition):
        raise _bad("no state satisfies the precondition")
    logic.assume(condition)
    return list(values.values())


def _named(circuit: Circuit, name: str) -> tuple[int, ...]:
    if name in circuit.input_names:
        return circuit.input_names[name]
    if indexed := re.fullmatch(r"(.+)\[([0-9]{1,18})\]", name):
        wires, index = _named(circuit, indexed[1]), int(indexed[2])
        if index >= len(wires):
            raise _bad(f"there is no `{name}`: `{indexed[1]}` has {_wires(len(wires))}")
        return (wires[index],)
    known = ", ".join(f"`{known}`" for known in circuit.input_names)
    hint = f"its inputs are {known}" if known else "it has no named input"
    raise _bad(f"the precondition names `{name}`, which is not an input of the circuit", hint)


def _wires(count: int) -> str:
    return "1 wire" if count == 1 else f"{count} wires"


def _bad(message: str, hint: str | None = None) -> UsageError:
    return UsageError(Diagnostic("bad-precondition", message, hint=hint))
