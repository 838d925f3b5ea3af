"""A circuit as plain data, ready for JSON."""

from quraa.circuit.flatten import flatten
from quraa.circuit.model import Circuit


def circuit_data(circuit: Circuit) -> dict[str, object]:
    stream = flatten(circuit)
    gates = [
        {
            "name": op.gate.name,
            "adjoint": op.gate.adjoint,
            "parameters": list(op.parameters),
            "inputs": list(op.inputs),
            "outputs": list(op.outputs),
            "controls": list(op.controls),
        }
        for op in stream
    ]
    return {
        "inputs": list(circuit.inputs),
        "outputs": list(stream.outputs),
        "input_names": {name: list(wires) for name, wires in circuit.input_names.items()},
        "objects": stream.objects,
        "gates": gates,
    }
