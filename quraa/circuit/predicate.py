"""Conditions on the basis states of wires: the language of preconditions."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Equal:
    """Two named groups of wires agree position by position, or every wire of a group is 0, or 1."""

    left: str
    right: str | int


@dataclass(frozen=True, slots=True)
class Not:
    operand: "Predicate"


@dataclass(frozen=True, slots=True)
class And:
    operands: tuple["Predicate", ...]


@dataclass(frozen=True, slots=True)
class Or:
    operands: tuple["Predicate", ...]


Predicate = Equal | Not | And | Or
