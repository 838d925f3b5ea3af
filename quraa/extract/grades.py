"""The index expressions and preconditions that a program declares, at symbolic sizes."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from quraa import index
from quraa.circuit.predicate import And, Equal, Not, Or, Predicate
from quraa.core import terms as t
from quraa.diagnostics import Span
from quraa.extract.arrows import Arrow, arrow_of
from quraa.extract.shapes import length_of, ports_of
from quraa.extract.strands import strands_of
from quraa.extract.trace import Unsupported
from quraa.extract.values import (
    UNIT,
    Blind,
    Circ,
    Con,
    Data,
    Env,
    Former,
    Lane,
    Pair,
    Product,
    Row,
    Slot,
    Value,
    Variable,
    parts,
)
from quraa.index import ONE, ZERO, Cond, Expr, const, total, var
from quraa.schema.model import Object, Port, PredicateStep, Wires

if TYPE_CHECKING:
    from quraa.extract.machine import Machine

_ARITHMETIC: dict[str, Callable[..., Expr]] = {
    "+": lambda a, b: a + b,
    "*": lambda a, b: a * b,
    "-": index.monus,
    "/": index.floordiv,
    "%": index.mod,
    "^": index.power,
    "max": index.maximum,
    "min": index.minimum,
    "log2": index.log2,
}
_COMPARISONS = {"==": index.eq, "!=": index.ne, "<": index.lt, "<=": index.le, ">": index.gt, ">=": index.ge}
_CONNECTIVES: dict[str, Callable[..., Cond]] = {"&&": index.all_of, "||": index.any_of, "not": index.negate}
_COUNTED_OBJECTS = {"wires": None, "qubits": "Qubit", "bits": "Bit"}


def declared_limits(machine: "Machine", arrow: Arrow, argument: Value) -> tuple[tuple[str, Expr], ...]:
    """The least declared limit for each metric."""
    limits: dict[str, Expr] = {}
    for bound in arrow.grade.bounds if arrow.grade else ():
        limit = limit_of(machine, bound.limit, arrow.scope(argument))
        limits[bound.metric] = index.minimum(limit, limits.get(bound.metric, limit))
    return tuple(limits.items())


def declared_captures(machine: "Machine", type_: Value) -> list[Port] | None:
    arrow = arrow_of(machine, type_)
    if arrow is None or arrow.grade is None or arrow.grade.captures is None:
        return None
    return ports_of(machine, machine.erased(arrow.grade.captures, arrow.scope(UNIT)))


def limit_of(machine: "Machine", term: t.Term, env: Env) -> Expr:
    match term:
        case t.IndexOp("if", (test, then, otherwise)):
            branches = limit_of(machine, then, env), limit_of(machine, otherwise, env)
            return index.ite(_condition(machine, test, env), *branches)
        case t.IndexOp(operator, operands):
            return _ARITHMETIC[operator](*(limit_of(machine, each, env) for each in operands))
        case t.Measure(measure, subject):
            return _measure(machine, measure, machine.erased(subject, env))
    return length_of(machine, machine.erased(term, env))


def _condition(machine: "Machine", term: t.Term, env: Env) -> Cond:
    if not isinstance(term, t.IndexOp):
        raise Unsupported("a grade's condition is no comparison")
    if term.operator in _CONNECTIVES:
        return _CONNECTIVES[term.operator](*(_condition(machine, each, env) for each in term.operands))
    return _COMPARISONS[term.operator](*(limit_of(machine, each, env) for each in term.operands))


def _measure(machine: "Machine", measure: str, subject: Value) -> Expr:
    if isinstance(subject, (Data, Product, Variable, Former)):
        if isinstance(subject, Variable):
            return var(f"{measure}({subject.name})") if subject.has_wires else ZERO
        return total(port.size * _weight(measure, port.object) for port in ports_of(machine, subject))
    unknown = next((part for part in parts(subject) if isinstance(part, Slot)), None)
    if unknown is not None and isinstance(subject, (Slot, Circ, Con)):
        if measure == "size" and isinstance(unknown.results, Expr):
            return unknown.results
        if measure in ("wires", "captured_qubits", "captured_bits"):
            counted = measure.removeprefix("captured_")
            return total(lane.size * _weight(counted, lane.object, measure) for lane in unknown.lanes)
        return var(f"{measure}({unknown.name})")
    if measure in ("len", "size") and isinstance(subject, (Row, Con, Blind)):
        return length_of(machine, subject)
    if measure in _COUNTED_OBJECTS and isinstance(subject, (Row, Con, Lane, Pair)):
        return total(each.size * _weight(measure, each.object) for each in strands_of(machine, subject))
    raise Unsupported(f"{measure}(...) is asked of something that does not have it")


def _weight(measure: str, object_type: Object, symbol: str | None = None) -> Expr:
    if not isinstance(object_type, str):
        return var(f"{symbol or measure}({object_type.name})")
    if measure not in _COUNTED_OBJECTS:
        raise Unsupported(f"{measure}(...) is no measure of wires")
    return const(int(_COUNTED_OBJECTS[measure] in (None, object_type)))


def predicate_of(term: t.Term) -> Predicate:
    match term:
        case t.IndexOp("&&" | "||" as operator, operands):
            return (And if operator == "&&" else Or)(tuple(map(predicate_of, operands)))
        case t.IndexOp("not", (operand,)):
            return Not(predicate_of(operand))
        case t.IndexOp("!=", operands):
            return Not(predicate_of(t.IndexOp("==", operands)))
        case t.IndexOp("==", (t.Var(left), t.Var(right))):
            return Equal(left.text, right.text)
        case t.IndexOp("==", (t.Var(name), t.Numeral(bit)) | (t.Numeral(bit), t.Var(name))) if bit in (0, 1):
            return Equal(name.text, bit)
    raise Unsupported("a precondition compares wires with wires, or with 0 or 1")


def names_in(predicate: Predicate) -> list[str]:
    match predicate:
        case Equal(left, right):
            return [left, right] if isinstance(right, str) else [left]
        case Not(operand):
            return names_in(operand)
    return list(dict.fromkeys(name for each in predicate.operands for name in names_in(each)))


def state_precondition(
    machine: "Machine",
    predicate: Predicate,
    named: Mapping[str, Value],
    span: Span | None,
    call: Span | None,
    *,
    assumed: bool,
) -> None:
    groups = tuple((name, _group(machine, name, named)) for name in dict.fromkeys(names_in(predicate)))
    machine.trace.emit(PredicateStep(predicate, groups, assumed, span, call))


def _group(machine: "Machine", name: str, named: Mapping[str, Value]) -> tuple[Wires, ...]:
    whole, _, position = name.removesuffix("]").partition("[")
    strands = strands_of(machine, named[whole])
    if not strands:
        raise Unsupported(f"a precondition mentions {whole}, which holds no wires")
    if not position:
        return tuple(strand.wires() for strand in strands)
    if len(strands) != 1 or len(strands[0].lanes) != 1:
        raise Unsupported(f"{name} is not a position in one register")
    # A precondition on a wire that is not there cannot hold.
    machine.trace.assume(index.gt(strands[0].size, int(position)))
    return ((strands[0].lanes[0].part(const(int(position)), ONE).slice(),),)
