"""Qualtran's hand-written costs of the Fourier transform at a symbolic size. It has no depth."""

import sympy
from qualtran.bloqs.qft import QFTTextBook
from qualtran.resource_counting import QECGatesCost, QubitCount, get_cost_value

transform = QFTTextBook(sympy.Symbol("n", positive=True, integer=True), with_reverse=False)
print("gates", get_cost_value(transform, QECGatesCost()))
print("width", get_cost_value(transform, QubitCount()))
