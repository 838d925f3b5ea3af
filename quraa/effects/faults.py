"""Keeps a failure in the analysis of one definition from stopping the others."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from quraa.core.program import Definition
from quraa.diagnostics import Diagnostic, LimitReached, QuraaError


@contextmanager
def contained(definition: Definition, warnings: list[Diagnostic]) -> Iterator[None]:
    """Only for work that claims nothing when it is cut short. Checks of declared grades must not use it."""
    try:
        yield
    except LimitReached as error:
        message = f"the analysis of {definition.name} stopped: {error}"
        warnings.append(Diagnostic(error.diagnostics[0].code, message, definition.span, severity="warning"))
    except QuraaError:
        raise
    except Exception as error:
        if os.environ.get("QURAA_DEBUG"):
            raise
        message = f"internal error in the analysis of {definition.name}: {type(error).__name__}: {error}"
        hint = "this is a fault in quraa; set QURAA_DEBUG=1 for the details to put in a report"
        warnings.append(Diagnostic("internal-error", message, definition.span, hint=hint, severity="warning"))
