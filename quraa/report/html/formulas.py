"""Formulas as plain data, which the page's script evaluates with exact integers."""

import ast
from itertools import pairwise

Tree = list["str | Tree"]

_FUNCTIONS = ("max", "min", "log2")


def formula_tree(formula: str) -> Tree:
    """`[operation, operand, ...]`, where an operation is named as Python's `ast` names it."""
    return _tree(ast.parse(formula, mode="eval").body)


def _tree(node: ast.expr) -> Tree:
    match node:
        case ast.Constant(value=int() as value):
            return ["number", hex(value)]
        case ast.BinOp(left, operator, right):
            return [type(operator).__name__, _tree(left), _tree(right)]
        case ast.UnaryOp(unary, operand):
            return [type(unary).__name__, _tree(operand)]
        case ast.BoolOp(connective, parts):
            return [type(connective).__name__, *map(_tree, parts)]
        case ast.Compare(first, relations, others):
            links = zip(relations, pairwise([first, *others]), strict=True)
            tests: Tree = [[type(relation).__name__, _tree(a), _tree(b)] for relation, (a, b) in links]
            return ["And", *tests]
        case ast.IfExp(test, then, otherwise):
            return ["If", _tree(test), _tree(then), _tree(otherwise)]
        case ast.Call(ast.Name(function), arguments) if function in _FUNCTIONS:
            return [function, *map(_tree, arguments)]
    return ["size", ast.unparse(node)]
