"""Runs Qiskit's HoareOptimizer on the circuit of `ghzOnLine n`, and times the pass alone."""

import sys
import time

from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.transpiler.passes import HoareOptimizer

size = int(sys.argv[1])
circuit = QuantumCircuit(size + 1)
circuit.h(0)
for here in range(size):
    circuit.cx(here, here + 1)
    circuit.cx(here, here + 1)
    circuit.cx(here + 1, here)
    circuit.cx(here, here + 1)
graph, optimiser = circuit_to_dag(circuit), HoareOptimizer()
start = time.perf_counter()
optimised = optimiser.run(graph)
print("seconds in the pass", time.perf_counter() - start)
print("gates", optimised.size())
