"""Helpers for the checker's diagnostics. docs/errors.md lists the codes."""

from collections.abc import Iterable

from quraa.diagnostics import Diagnostic, Label, Rejected, Span
from quraa.syntax.tree import Ident


def reject(code: str, message: str, span: Span, *labels: Label, hint: str | None = None) -> Rejected:
    return Rejected(Diagnostic(code, message, span, labels, hint))


def already_reported() -> Rejected:
    """Gives up on a declaration because of an error in another."""
    return Rejected()


def duplicate(name: Ident, earlier: Span) -> Rejected:
    return reject(
        "duplicate-definition",
        f"`{name.text}` is already declared",
        name.span,
        Label(earlier, "first declared here"),
        hint="rename one of them; only imported and built-in names can be declared again",
    )


def suggestion(text: str, known: Iterable[str]) -> str | None:
    from difflib import get_close_matches

    by_case = {name.lower(): name for name in sorted(known) if name[0] not in "#_"}
    close = get_close_matches(text.lower(), by_case, n=1, cutoff=0.65)
    return f"did you mean `{by_case[close[0]]}`?" if close else None
