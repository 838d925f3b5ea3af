"""Qamomile's inferred costs of the Fourier transform at a symbolic size."""

import math

import qamomile.circuit as qmc


@qmc.qkernel
def transform(n: qmc.UInt) -> qmc.Vector[qmc.Qubit]:
    register = qmc.qubit_array(n, name="register")
    for target in qmc.range(n):
        register[target] = qmc.h(register[target])
        for control in qmc.range(target + 1, n):
            angle = math.pi / 2 ** (control - target)
            register[control], register[target] = qmc.cp(register[control], register[target], angle)
    return register


estimate = transform.estimate_resources()
print("gates", estimate.gates.total)
print("width", estimate.qubits)
print("depth", estimate.depth.depth)
