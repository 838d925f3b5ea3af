"""The interface for metrics. The built-in ones use nothing that a plug-in cannot."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quraa.algebra.base import Algebra, Cost, Inference, Measurement, NoInference
    from quraa.algebra.paths import PathAlgebra
    from quraa.algebra.scalar import Grade, Number, ScalarAlgebra, maximum
    from quraa.circuit.model import Gate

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

if not TYPE_CHECKING:
    # A run that is answered from the cache needs none of these.
    _HOMES = {
        **dict.fromkeys(("Algebra", "Cost", "Inference", "Measurement", "NoInference"), "algebra.base"),
        **dict.fromkeys(("Grade", "Number", "ScalarAlgebra", "maximum"), "algebra.scalar"),
        "PathAlgebra": "algebra.paths",
        "Gate": "circuit.model",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"quraa.{_HOMES[name]}"), name)
