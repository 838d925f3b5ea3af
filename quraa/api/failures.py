"""Turns any exception into diagnostics and an exit status."""

import os
from collections.abc import Sequence
from pathlib import Path

from quraa.diagnostics import Diagnostic, LimitReached, QuraaError


class InternalError(QuraaError):
    exit_status = 3


def failure_with(status: int, diagnostics: Sequence[Diagnostic]) -> QuraaError:
    failure = QuraaError(*diagnostics)
    failure.exit_status = status
    return failure


def as_failure(error: Exception) -> QuraaError:
    if isinstance(error, QuraaError):
        return error
    import traceback

    if os.environ.get("QURAA_DEBUG", "0") not in ("", "0"):
        traceback.print_exception(error, limit=-60)
    if isinstance(error, RecursionError):
        return LimitReached(Diagnostic("too-deep", "the work recursed more deeply than quraa has room for"))
    if isinstance(error, MemoryError):
        return LimitReached(Diagnostic("out-of-memory", "the work needs more memory than there is"))
    frames = traceback.extract_tb(error.__traceback__, limit=-1)
    place = "".join(f" ({Path(frame.filename).name}:{frame.lineno})" for frame in frames)
    return InternalError(
        Diagnostic(
            "internal-error",
            f"internal error: {type(error).__name__}: {error}{place}",
            hint="this is a fault in quraa; set QURAA_DEBUG=1 for the details to put in a report",
        )
    )
