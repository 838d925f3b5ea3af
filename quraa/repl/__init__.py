"""`quraa repl`: explore a program one line at a time."""

from quraa.repl.loop import run_repl

__all__ = ["run_repl"]
