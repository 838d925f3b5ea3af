"""A self-contained SVG drawing, with no style sheet, script or identifier to clash with a page's own."""

from html import escape
from itertools import accumulate

from quraa.circuit.export.layout import Layout, Mark

_ROW = 36
_CHARACTER = 8
_MARGIN = 12
_INK = "#1f2933"
_PAPER = "#ffffff"
_GATE = "#e8f0fb"


def draw_svg(layout: Layout) -> str:
    widths = [28] * layout.columns
    for item in layout.items:
        widths[item.column] = max(widths[item.column], *(_width(mark) + 10 for mark in item.marks))
    left = _MARGIN + 6 + _CHARACTER * max(map(len, layout.inputs.values()), default=0)
    edges = list(accumulate(widths, initial=left + 8))
    right = edges[-1] + 8
    xs = {-1: left, layout.columns: right} | {n: edges[n] + width // 2 for n, width in enumerate(widths)}
    width = right + 6 + _CHARACTER * max(map(len, layout.outputs.values()), default=0) + _MARGIN
    height = 2 * _MARGIN + _ROW * layout.rows

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" role="img" font-family="monospace" font-size="13">',
        f"<title>A circuit of {len(layout.items)} operations on {layout.rows} lines</title>",
        f'<rect width="{width}" height="{height}" fill="{_PAPER}"/>',
        f'<g stroke="{_INK}" stroke-width="1.2" fill="none" text-anchor="middle">',
    ]
    for row, start, end, classical in layout.segments:
        offsets = (-2, 2) if classical else (0,)
        parts += [f'<path d="M{xs[start]} {_y(row) + offset}H{xs[end]}"/>' for offset in offsets]
    for column, marks, classical in layout.items:
        top, bottom = _y(min(mark.row for mark in marks)), _y(max(mark.row for mark in marks))
        if top != bottom:
            offsets = (-2, 2) if classical else (0,)
            parts += [f'<path d="M{xs[column] + offset} {top}V{bottom}"/>' for offset in offsets]
        parts += [_mark(mark, xs[column], _y(mark.row)) for mark in marks]
    parts += [_text(label, left - 6, _y(row), "end") for row, label in layout.inputs.items()]
    parts += [_text(label, right + 6, _y(row), "start") for row, label in layout.outputs.items()]
    return "\n".join([*parts, "</g>", "</svg>", ""])


def _y(row: int) -> int:
    return _MARGIN + _ROW * row + _ROW // 2


def _width(mark: Mark) -> int:
    return max(24, _CHARACTER * len(mark.text) + 12) if mark.text else 18


def _mark(mark: Mark, x: int, y: int) -> str:
    match mark.shape:
        case "control" | "anticontrol":
            return f'<circle cx="{x}" cy="{y}" r="4" fill="{_INK if mark.shape == "control" else _PAPER}"/>'
        case "not":
            circle = f'<circle cx="{x}" cy="{y}" r="9" fill="{_PAPER}"/>'
            return f'{circle}<path d="M{x - 9} {y}h18M{x} {y - 9}v18"/>'
        case "swap":
            return f'<path d="M{x - 6} {y - 6}l12 12m0 -12l-12 12"/>'
        case "start" | "stop":
            label = _text(mark.text, x + (9 if mark.shape == "stop" else -9), y) if mark.text else ""
            return f'<path d="M{x} {y - 7}v14"/>{label}'
    width = _width(mark)
    box = f'<rect x="{x - width // 2}" y="{y - 12}" width="{width}" height="24" rx="3" fill="{_GATE}"/>'
    return box + _text(mark.text, x, y)


def _text(text: str, x: int, y: int, anchor: str = "middle") -> str:
    return (
        f'<text x="{x}" y="{y + 4}" text-anchor="{anchor}" stroke="none" fill="{_INK}">{escape(text)}</text>'
    )
