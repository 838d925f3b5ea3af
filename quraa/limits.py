"""Limits that turn runaway input into a quick refusal. Each has a `--max-...` flag."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Limits:
    file_size: int = 4_000_000
    """Bytes in one source file."""
    nesting: int = 1_000
    """Brackets and blocks open at once."""
    type_steps: int = 1_000_000
    """Evaluation steps that the types of one definition may need."""
    steps: int = 200_000_000
    """Function calls in generating one circuit."""
    gates: int = 20_000_000
    """Gates held in memory for one circuit."""
