"""Tarjan's strongly connected components. Importing networkx for them would outlast most analyses."""

from collections.abc import Callable, Container, Hashable, Iterable, Iterator
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def components(
    roots: Iterable[Node], successors: Callable[[Node], Iterable[Node]], skip: Container[Node] = ()
) -> Iterator[list[Node]]:
    """Those that the roots reach without entering `skip`, successors first."""
    number: dict[Node, int] = {}
    low: dict[Node, int] = {}
    pending: list[Node] = []
    for root in roots:
        if root in number or root in skip:
            continue
        number[root] = low[root] = len(number)
        pending.append(root)
        path = [(root, iter(successors(root)))]
        while path:
            node, remaining = path[-1]
            for successor in remaining:
                if successor not in number and successor not in skip:
                    number[successor] = low[successor] = len(number)
                    pending.append(successor)
                    path.append((successor, iter(successors(successor))))
                    break
                if successor in low:
                    low[node] = min(low[node], number[successor])
            else:
                path.pop()
                if path:
                    low[path[-1][0]] = min(low[path[-1][0]], low[node])
                if low[node] == number[node]:
                    component = [pending.pop()]
                    while component[-1] != node:
                        component.append(pending.pop())
                    for member in component:
                        del low[member]
                    yield component[::-1]
