"""Evaluates figures at given sizes."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from quraa.api.results import Figure, Function, Sample
from quraa.api.session import Options, Session
from quraa.diagnostics import LimitReached, Rejected
from quraa.stack import with_deep_stack

_LARGEST_SHARPENED = 10_000
_NEEDS_SIZES = "it needs a value for "


def with_samples(session: Session, key: str, function: Function, at: Sequence[Mapping[str, int]]) -> Function:
    """Evaluate at each point, leaving out the sizes that this function does not have."""
    names = function.size_names
    own = {tuple((name, size) for name, size in point.items() if name in names) for point in at}
    figures = {}
    for metric, figure in function.metrics.items():
        samples = [_best_sample(session, key, function, figure, dict(point)) for point in sorted(own)]
        kept = tuple(s for s in samples if s.at or s.value is not None)
        figures[metric] = replace(figure, samples=kept)
    return replace(function, metrics=figures)


def _best_sample(
    session: Session, key: str, function: Function, figure: Figure, at: Mapping[str, int]
) -> Sample:
    """From the formula, which needs no engine, unless it only bounds an exact recurrence."""
    if figure.expression is None:
        return computed_sample(session, key, function, figure, at)
    closed = _closed_sample(figure, at)
    if not figure.computable or closed.value is None:
        return closed
    if max(at.values(), default=0) > _LARGEST_SHARPENED:
        return closed
    computed = computed_sample(session, key, function, figure, at)
    return computed if computed.value is not None and computed.value <= closed.value else closed


def computed_sample(
    session: Session, key: str, function: Function, figure: Figure, at: Mapping[str, int]
) -> Sample:
    """From the recurrence or the circuit. It may be sharper than a bound's formula, and takes longer."""

    def work() -> Sample:
        session.announce(f"evaluating {figure.metric} of {function.name}")
        try:
            found = session.analysis.value(session.checked.program.definitions[key], figure.metric, at)
        except (LimitReached, Rejected) as error:
            return Sample(at, None, missing=str(error))
        if found is not None:
            return Sample(at, found.value, found.exact)
        absent = ", ".join(size for size in function.sizes if size not in at)
        return Sample(at, None, missing=_NEEDS_SIZES + absent if absent else "it cannot be computed there")

    return session.remember((key, figure.metric, [(name, hex(size)) for name, size in at.items()]), work)


def _closed_sample(figure: Figure, at: Mapping[str, int]) -> Sample:
    assert figure.expression is not None
    if absent := sorted(figure.expression.variables() - at.keys()):
        return Sample(at, None, missing=_NEEDS_SIZES + ", ".join(absent))
    try:
        return Sample(at, figure.expression.evaluate(at), figure.status == "exact")
    except LimitReached:
        return Sample(at, None, missing="it is too large to compute")


class Origin(NamedTuple):
    """What it takes to find a definition again."""

    file: str
    options: Options
    key: str


def with_samplers(function: Function, origin: Origin) -> Function:
    figures = {
        metric: replace(figure, sampler=partial(_sample_later, origin, function, figure))
        for metric, figure in function.metrics.items()
    }
    return replace(function, metrics=figures)


def _sample_later(origin: Origin, function: Function, figure: Figure, at: Mapping[str, int]) -> Sample:
    if figure.expression is not None:
        return _closed_sample(figure, at)
    own = {name: size for name, size in at.items() if name in function.size_names}

    def work() -> Sample:
        session = Session(origin.file, origin.options)
        if (
            origin.key not in session.checked.program.definitions
            or session.digests.of(origin.key) != function.digest
        ):
            return Sample(at, None, missing=f"{function.name} has changed since it was analysed")
        return computed_sample(session, origin.key, function, figure, own)

    return with_deep_stack(work)
