"""Elaborating the forms that build types."""

from quraa.check import build, classes, expressions, grades, linearity
from quraa.check.context import Context, Local, Phase
from quraa.check.errors import reject
from quraa.check.zonk import finish, zonk
from quraa.core import terms as t
from quraa.core import values as v
from quraa.core.program import Binder, TypeKind
from quraa.core.terms import Mode, Term
from quraa.diagnostics import Diagnostic, Rejected, Span
from quraa.syntax import tree

FORMERS = (
    tree.Universe,
    tree.UnitType,
    tree.Pi,
    tree.Constrained,
    tree.Sigma,
    tree.Tensor,
    tree.Bang,
    tree.CircType,
)
_MODES = {"explicit": Mode.EXPLICIT, "implicit": Mode.IMPLICIT, "erased": Mode.ERASED}


def annotation(cx: Context, e: tree.Expr) -> Term:
    """A type or kind that is only checked: a signature, or an ascription."""
    with cx.in_phase(Phase.ERASED):
        return _classifier(cx, e)


def finished_annotation(cx: Context, e: tree.Expr) -> Term:
    """An `annotation` in a declaration's header, with its goals settled and no meta left."""
    term = annotation(cx, e)
    finish(cx)
    return zonk(cx, term)


def is_kind(e: tree.Expr) -> bool:
    while isinstance(e, tree.Pi | tree.Bang | tree.Constrained):
        e = e.codomain if isinstance(e, tree.Pi) else e.body
    return isinstance(e, tree.Universe)


def check_small(cx: Context, e: tree.Expr) -> Term:
    """One of `FORMERS` where values have it as their type, which rules out `Type` itself."""
    if is_kind(e):
        raise misplaced_kind(e.span)
    return _classifier(cx, e)


def misplaced_kind(span: Span) -> Rejected:
    hint = "types can be arguments of functions and fields of constructors, but not parts of other values"
    return reject("kind-mismatch", "a kind cannot stand where a type is needed", span, hint=hint)


def _classifier(cx: Context, e: tree.Expr) -> Term:
    match e:
        case tree.Universe():
            return t.Universe()
        case tree.UnitType():
            return t.UnitType()
        case tree.Pi():
            binder, local = open_binder(cx, e.name, _MODES[e.mode], e.domain)
            grade = grades.elaborate(cx, e.grade)
            codomain = _classifier(cx, e.codomain)
            cx.unbind(local)
            return t.Pi(binder.name, binder.mode, binder.type, codomain, grade)
        case tree.Constrained():
            binder, local = open_constraint(cx, e.constraint)
            body = _classifier(cx, e.body)
            cx.unbind(local)
            return build.pis([binder], body)
        case tree.Bang():
            return t.Bang(_classifier(cx, e.body), grades.elaborate(cx, e.grade))
        case tree.Tensor():
            return t.Tensor(_type(cx, e.left), _type(cx, e.right))
        case tree.CircType():
            return t.CircType(_type(cx, e.input), _type(cx, e.output), grades.elaborate(cx, e.grade))
        case tree.Sigma():
            first = _type(cx, e.first)
            local = cx.bind(e.name.text, cx.eval(first), e.name.span)
            second = _without_simple(_type(cx, e.second))
            cx.unbind(local)
            return t.Sigma(local.name, first, second)
    return _type(cx, e)


def _type(cx: Context, e: tree.Expr) -> Term:
    term = expressions.check(cx, e, v.UNIVERSE)
    if _class_kind(cx, term) is not None:
        hint = "put it in front of `=>`"
        raise reject(
            "kind-mismatch", f"`{cx.show(cx.eval(term))}` is a constraint, not a type", e.span, hint=hint
        )
    return term


def _without_simple(type_: Term) -> Term:
    """`existsBox` is said to give `(n : b) * (Simple (p n)) => Circ(a, p n)`. `unbox` demands that anyway."""
    circuit = type_
    while isinstance(circuit, t.Pi) and circuit.mode is Mode.EVIDENCE:
        circuit = circuit.codomain
    return circuit if isinstance(circuit, t.CircType) else type_


def _class_kind(cx: Context, term: Term) -> TypeKind | None:
    head, _ = build.spine(term)
    kind = cx.program.types[head.key].kind if isinstance(head, t.TypeName) else None
    return kind if kind in (TypeKind.CLASS, TypeKind.BUILTIN_CLASS) else None


def open_binder(cx: Context, name: tree.Ident, mode: Mode, type_: tree.Expr) -> tuple[Binder, Local]:
    """Bring a variable into scope. One that is inferred cannot be linear, as nothing would consume it."""
    domain = _classifier(cx, type_)
    local = cx.bind(name.text, cx.eval(domain), name.span, erased=mode.erased and cx.phase is Phase.ERASED)
    if mode is Mode.ERASED:
        cx.written[local.name] = name.span
    if mode is not Mode.EXPLICIT and not classes.member(cx, classes.PARAMETER, local.type):

        def complaint(cx: Context) -> Diagnostic:
            shown = cx.show(local.type)
            message = f"`{name.text}` is inferred, so it needs a parameter type, and `{shown}` is not one"
            return Diagnostic("not-parameter", message, name.span, hint=f"write `({name.text} : ...) ->`")

        cx.goals.append(linearity.Reusable(cx, local, complaint))
    return Binder(local.name, mode, domain), local


def open_constraint(cx: Context, e: tree.Expr) -> tuple[Binder, Local]:
    term = constraint(cx, e)
    mode = Mode.DICTIONARY if _class_kind(cx, term) is TypeKind.CLASS else Mode.EVIDENCE
    local = cx.bind_unnamed("_", mode, cx.eval(term), e.span)
    return Binder(local.name, mode, term), local


def open_parameter(cx: Context, parameter: tree.Parameter) -> tuple[Binder, Local]:
    if parameter.mode == "constraint":
        return open_constraint(cx, parameter.type)
    return open_binder(cx, parameter.name, _MODES[parameter.mode], parameter.type)


def constraint(cx: Context, e: tree.Expr) -> Term:
    term = expressions.check(cx, e, v.UNIVERSE)
    if _class_kind(cx, term) is None:
        hint = "a constraint is a class applied to its arguments, such as `Simple a`"
        raise reject(
            "kind-mismatch", f"`{cx.show(cx.eval(term))}` is a type, not a constraint", e.span, hint=hint
        )
    return term
