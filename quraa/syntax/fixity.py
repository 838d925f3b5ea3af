"""How tightly operators bind. A lower level binds tighter."""

from collections.abc import Mapping
from typing import Literal, NamedTuple


class Fixity(NamedTuple):
    associativity: Literal["left", "right", "none"]
    level: int


Fixities = Mapping[str, Fixity]

BANG_LEVEL = 5
BUILT_IN: Fixities = {"*": Fixity("left", 7), "->": Fixity("right", 10), ":": Fixity("left", 16)}
BACKTICK_DEFAULT = Fixity("left", 5)
