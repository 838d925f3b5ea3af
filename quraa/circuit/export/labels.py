"""What drawings and exports call a circuit's gates and inputs."""

from quraa.circuit.model import Circuit, GateOp


def gate_label(op: GateOp) -> str:
    parameters = f"({','.join(map(str, op.parameters))})" if op.parameters else ""
    return printable(f"{op.gate.name}{'†' if op.gate.adjoint else ''}{parameters}")


def input_labels(circuit: Circuit) -> list[str]:
    """For each input, the narrowest name that the program has for it, or else its position."""
    labels = {wire: f"in {position}" for position, wire in enumerate(circuit.inputs)}
    for name, wires in sorted(circuit.input_names.items(), key=lambda item: -len(item[1])):
        for position, wire in enumerate(wires):
            labels[wire] = name if len(wires) == 1 else f"{name}[{position}]"
    return [printable(labels[wire]) for wire in circuit.inputs]


def printable(text: str) -> str:
    """No line break or control character of a program's may reach a terminal or a comment."""
    return "".join(character if character.isprintable() else "?" for character in text)
