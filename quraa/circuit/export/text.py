"""A drawing for the terminal. One that is too wide continues below, and `»` marks where it breaks."""

from collections.abc import Iterator

from quraa.circuit.export.layout import Layout, Mark
from quraa.diagnostics import Diagnostic, LimitReached
from quraa.limits import Limits

_SYMBOLS = {"not": "⊕", "swap": "×", "control": "●", "anticontrol": "○"}
_CROSSINGS = {("─", "│"): "┼", ("═", "│"): "╪", ("─", "║"): "╫", ("═", "║"): "╬"}
_CELLS_PER_GATE = 200
"""A drawing is as large as its grid, which can be far more than its gates."""


def draw_text(layout: Layout, width: int, limits: Limits) -> str:
    if not layout.rows:
        return "(an empty circuit)\n"
    if layout.rows * layout.columns > limits.drawing * _CELLS_PER_GATE:
        message = (
            f"this circuit is too large to draw as text: {layout.rows:,} wires by {layout.columns:,} columns"
        )
        hint = "draw it at a smaller size or as svg, or raise the limit with --max-drawing"
        raise LimitReached(Diagnostic("drawing-limit", message, hint=hint))
    wires = _wires(layout)
    cells = _cells(layout, wires)
    left = max(map(len, layout.inputs.values()), default=0)
    right = max(map(len, layout.outputs.values()), default=0)
    pages = []
    for start, end in _pages([len(column[0]) for column in cells], width - left - right - 4):
        lines = []
        for row in range(layout.rows):
            entering, leaving = wires[row][start], wires[row][end]
            before = layout.inputs.get(row, "") if start == 0 else "«" * (entering != " ")
            after = layout.outputs.get(row, "") if end == layout.columns else "»" * (leaving != " ")
            on, below = ("".join(column[2 * row + line] for column in cells[start:end]) for line in (0, 1))
            lines.append(f"{before:>{max(left, 1)}} {entering}{on}{leaving} {after}".rstrip())
            lines.append(f"{'':>{max(left, 1)}}  {below}".rstrip())
        pages.append("\n".join(lines).strip("\n") + "\n")
    return "\n\n".join(pages)


def _wires(layout: Layout) -> list[list[str]]:
    """For each row, the character of its wire on the left of each column, and at the right edge."""
    wires = [[" "] * (layout.columns + 1) for _ in range(layout.rows)]
    for row, start, end, classical in layout.segments:
        wires[row][start + 1 : end + 1] = ("═" if classical else "─") * (end - start)
    return wires


def _cells(layout: Layout, wires: list[list[str]]) -> list[list[str]]:
    """For each column, two lines for each row: the wire's, and the one below it."""
    symbols: list[dict[int, str]] = [{} for _ in range(layout.columns)]
    for column, marks, classical in layout.items:
        link = "║" if classical else "│"
        for line in range(2 * min(mark.row for mark in marks), 2 * max(mark.row for mark in marks)):
            symbols[column][line] = (
                link if line % 2 else _CROSSINGS.get((wires[line // 2][column], link), link)
            )
        symbols[column].update({2 * mark.row: _symbol(mark) for mark in marks})
    cells = []
    for column, drawn in enumerate(symbols):
        half = max(map(len, drawn.values()), default=1) // 2 + 1
        lines = []
        for line in range(2 * layout.rows):
            before, after = (" ", " ") if line % 2 else wires[line // 2][column : column + 2]
            symbol = drawn.get(line, before)
            lines.append((before * (half - len(symbol) // 2) + symbol).ljust(2 * half + 1, after))
        cells.append(lines)
    return cells


def _symbol(mark: Mark) -> str:
    if mark.shape == "start":
        return f"{mark.text}├"
    if mark.shape == "stop":
        return f"┤{mark.text}"
    return _SYMBOLS.get(mark.shape) or f"[{mark.text}]"


def _pages(widths: list[int], room: int) -> Iterator[tuple[int, int]]:
    start = used = 0
    for column, width in enumerate(widths):
        if used and used + width > room:
            yield start, column
            start, used = column, 0
        used += width
    yield start, len(widths)
