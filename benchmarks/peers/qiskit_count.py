"""Builds the Fourier transform on the given number of qubits in Qiskit, and counts it."""

import math
import sys

from qiskit import QuantumCircuit

size = int(sys.argv[1])
circuit = QuantumCircuit(size)
for target in range(size):
    circuit.h(target)
    for control in range(target + 1, size):
        circuit.cp(math.ldexp(math.pi, target - control), control, target)
print("gates", circuit.size())
print("width", circuit.num_qubits)
print("depth", circuit.depth())
