"""`quraa budget --init`: budgets that today's program just meets."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from quraa import api
from quraa.api.coverage import programs_in
from quraa.api.failures import failure_with
from quraa.config import SCHEMA, find_config, load_config, read_config_text
from quraa.diagnostics import Diagnostic, UsageError
from quraa.index import grade_syntax

_HEADER = f"""\
# `quraa budget` proves each limit for all sizes. These are the bounds inferred when the file was written.
# A budget may be narrowed with  when = "n <= 64"  or  at = {{ n = 2048 }}.
schema = {SCHEMA}
"""


class Starter(NamedTuple):
    path: Path
    content: str
    budgets: int
    warnings: tuple[Diagnostic, ...]


def starter(paths: Sequence[str], metrics: Sequence[str], options: api.Options) -> Starter:
    """A configuration that has no budgets yet is added to. One that has some is left alone."""
    target = Path(options.config) if options.config else _local_config()
    exists = os.path.exists(target)
    if exists and load_config(target).budgets:
        hint = "remove them first, or name another file with --config"
        raise UsageError(Diagnostic("config-exists", f"{target} already has budgets", hint=hint))
    options = replace(options, config=target if exists else os.devnull)
    report = api.analyze(*programs_in(paths), metrics=metrics, options=options)
    if not report.ok:
        raise failure_with(report.exit_status, report.diagnostics)
    table = "tool.quraa.budget" if target.name == "pyproject.toml" else "budget"
    entries, warnings = [], list(report.diagnostics)
    for function in (function for function in report.functions if function.builds_circuit):
        file = Path(os.path.relpath(function.span.file, target.parent)).as_posix()
        for metric, figure in function.metrics.items():
            if figure.expression is None:
                message = f"`{function.name}` gets no {metric} budget, as it has no closed form"
                warnings.append(Diagnostic("no-closed-form", message, function.span, severity="warning"))
                continue
            keys = {
                "file": file,
                "function": function.name,
                "metric": metric,
                "limit": grade_syntax(figure.expression),
            }
            lines = (f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in keys.items())
            entries.append(f"\n[[{table}]]\n{''.join(lines)}")
    if not entries:
        raise UsageError(
            Diagnostic("no-budgets", "no function builds a circuit whose cost has a closed form")
        )
    before = read_config_text(target).rstrip("\n") + "\n" if exists else _HEADER if table == "budget" else ""
    return Starter(target, before + "".join(entries), len(entries), tuple(warnings))


def _local_config() -> Path:
    found = find_config(Path())
    return Path(found.name) if found and found.parent == Path.cwd() else Path("quraa.toml")
