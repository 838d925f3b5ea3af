"""Shows surface trees fully parenthesised, so that a test can state a whole parse in one line."""

from quraa.stack import with_deep_stack
from quraa.syntax import tree as t
from quraa.syntax.operators import spine
from quraa.syntax.parser import parse_expression, parse_module

FIXITIES = parse_module("infixl 9 +\ninfixl 8 @\ninfixr 30 $\ninfix 12 ==\ninfixl 20 >>=", "f").fixities


def parse(text):
    return with_deep_stack(lambda: parse_module(text, "test.dpq", FIXITIES))


def read(text):
    return shown(parse_expression(text, FIXITIES))


def bodies(text):
    parsed = parse(text)
    assert parsed.diagnostics == []
    return {d.name.text: shown(d.body) for d in parsed.declarations}


def shown(node):
    match node:
        case t.Name(_, text) | t.Ident(text):
            return text
        case t.Number(_, value):
            return str(value)
        case t.Universe() | t.UnitType() | t.UnitValue():
            return {t.Universe: "Type", t.UnitType: "Unit", t.UnitValue: "()"}[type(node)]
        case t.App():
            return _list(*spine(node))
        case t.Pi(_, name, mode, domain, codomain, grade):
            if name.text == "_":
                return _list("->", grade, domain, codomain)
            return _list(mode, name, grade, domain, codomain)
        case t.Case(_, scrutinee, alternatives, default):
            arms = [_list(a.constructor, *a.names, "=>", a.body) for a in alternatives]
            return _list("case", scrutinee, *arms, default and _list(default.name, "=>", default.body))
        case t.LetTuple(_, names, value, body):
            return _list("let", _list(*names), value, body)
        case t.IndexOp(_, head, parts) | t.IndexCall(_, head, parts):
            return _list(head, *parts)
        case t.Grade(bounds, captures, requires):
            items = [f"{b.metric.text} {'=' if b.exact else '<='} {shown(b.limit)}" for b in bounds]
            items += [f"captures {shown(captures)}"] if captures else []
            items += [f"requires {shown(requires)}"] if requires else []
            return f"[{', '.join(items)}]"
        case t.Expr():
            parts = [getattr(node, field) for field in node.__match_args__[1:]]
            return _list(type(node).__name__.lower(), *parts)
    return node


def _list(*parts):
    return "(" + " ".join(shown(part) for part in parts if part is not None) + ")"
