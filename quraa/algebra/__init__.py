"""The interface for metrics. The built-in ones use nothing that a plug-in cannot."""

from typing import TYPE_CHECKING

from quraa.algebra.base import Algebra, Cost, Inference, Measurement, NoInference
from quraa.algebra.scalar import Grade, Number, ScalarAlgebra, maximum
from quraa.circuit.model import Gate

if TYPE_CHECKING:
    from quraa.algebra.paths import PathAlgebra

__all__ = [
    "Algebra",
    "Cost",
    "Gate",
    "Grade",
    "Inference",
    "Measurement",
    "NoInference",
    "Number",
    "PathAlgebra",
    "ScalarAlgebra",
    "maximum",
]


def __getattr__(name: str) -> object:
    if name == "PathAlgebra":
        from quraa.algebra.paths import PathAlgebra

        return PathAlgebra
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
