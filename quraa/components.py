"""Tarjan's strongly connected components. Importing networkx for them would outlast most analyses."""

from collections.abc import Callable, Container, Hashable, Iterable
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def components(
    root: Node, successors: Callable[[Node], Iterable[Node]], skip: Container[Node] = ()
) -> list[list[Node]]:
    """The components that `root` reaches without entering `skip`, successors first."""
    found: list[list[Node]] = []
    stack: list[Node] = []
    position: dict[Node, int | None] = {}

    def visit(node: Node) -> int:
        own = lowest = position[node] = len(stack)
        stack.append(node)
        for successor in successors(node):
            if successor not in skip:
                reached = position[successor] if successor in position else visit(successor)
                lowest = lowest if reached is None else min(lowest, reached)
        if lowest == own:
            found.append(stack[own:])
            position.update(dict.fromkeys(stack[own:]))
            del stack[own:]
        return lowest

    if root not in skip:
        visit(root)
    return found
