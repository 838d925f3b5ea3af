"""Preconditions on rows of symbolic length: assuming one, and proving one."""

from collections import defaultdict

from quraa import index
from quraa.circuit.predicate import Equal
from quraa.circuit.predicate_text import show_predicate
from quraa.diagnostics import Diagnostic, Label
from quraa.index import Expr
from quraa.schema.model import PredicateStep
from quraa_algebras.assertions.conditions import literals, truth
from quraa_algebras.assertions.forms import ONE, Form, bit, solve, substitute
from quraa_algebras.assertions.symbolic.registers import Forwards
from quraa_algebras.assertions.symbolic.rows import Piece, length_of

VIOLATED, UNPROVED = "precondition-violated", "precondition-unproved"
UNSATISFIABLE = "precondition-unsatisfiable"


def assume(frame: Forwards, step: PredicateStep) -> Diagnostic | None:
    """Solve the plain equations into the registers, and make the rest a constraint, if any state meets it."""
    rows = frame.rows
    zeros: dict[Expr, list[Form]] = defaultdict(list)
    for equal, holds in literals(step.predicate):
        pieces = _differences(frame, step, equal) or []
        if not holds:
            if [piece.length for piece in pieces] == [index.ONE]:
                zeros[index.ONE].append(pieces[0].form ^ ONE)
            continue
        for length, form in pieces:
            if length == index.ONE or rows.running(form) == form - ONE:
                zeros[length].append(form)
    for length, forms in zeros.items():
        # An equation between running atoms holds only as far as the stretch that it came from.
        solution = solve(forms)
        for register, row in frame.values.items():
            frame.values[register] = tuple(
                Piece(piece.length, substitute(piece.form, solution)) if piece.length == length else piece
                for piece in row
            )
    condition = _condition(frame, step)
    if rows.logic.never(condition):
        message = f"no state satisfies the precondition `{show_predicate(step.predicate)}`"
        return Diagnostic(UNSATISFIABLE, message, step.span, severity="warning")
    rows.logic.assume(condition)
    return None


def owed(frame: Forwards, step: PredicateStep) -> Diagnostic | None:
    logic = frame.rows.logic
    condition = _condition(frame, step)
    if logic.never(condition ^ ONE):
        return None
    text = show_predicate(step.predicate)
    labels = (Label(step.span, "required here"),) if step.span and step.call else ()
    span = step.call or step.span
    if logic.never(condition):
        return Diagnostic(VIOLATED, f"this call breaks the precondition `{text}`", span, labels)
    hint = "establish it before the call, or add it to the caller's own `requires`"
    return Diagnostic(UNPROVED, f"cannot prove the precondition `{text}` at this call", span, labels, hint)


def _condition(frame: Forwards, step: PredicateStep) -> Form:
    rows = frame.rows

    def holds(equal: Equal) -> Form:
        pieces = _differences(frame, step, equal)
        if pieces is None:
            return rows.logic.variable()
        return rows.logic.any_of([rows.anywhere(piece) for piece in pieces]) ^ ONE

    return truth(rows.logic, step.predicate, holds)


def _differences(frame: Forwards, step: PredicateStep, equal: Equal) -> list[Piece] | None:
    """Pieces that are all 0 exactly where the equation holds. None if the two sides cannot be matched."""
    rows, groups = frame.rows, dict(step.groups)
    if equal.left not in groups:
        return None
    left = [frame.read(wires) for wires in groups[equal.left]]
    if isinstance(equal.right, int):
        return [Piece(length, form ^ bit(equal.right)) for row in left for length, form in row]
    if equal.right not in groups or len(groups[equal.right]) != len(left):
        return None
    pieces = []
    for first, second in zip(left, map(frame.read, groups[equal.right]), strict=True):
        lengths = length_of(first), length_of(second)
        if not (rows.at_most(*lengths) and rows.at_most(*reversed(lengths))):
            return None
        pieces += [Piece(length, a ^ b) for length, (a, b) in rows.aligned([first, second])]
    return pieces
