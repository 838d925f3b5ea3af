"""The Python API, which the command line uses too. `quraa` re-exports its public part."""

from quraa.api.analysis import DEFAULT_METRICS, analyze, verify
from quraa.api.circuits import measure
from quraa.api.results import Figure, Function, Measurements, Report
from quraa.api.session import Options

__all__ = [
    "DEFAULT_METRICS",
    "Figure",
    "Function",
    "Measurements",
    "Options",
    "Report",
    "analyze",
    "measure",
    "verify",
]
