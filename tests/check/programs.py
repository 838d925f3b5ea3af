"""Checks small programs over the acceptance programs' base module."""

import os
from pathlib import Path
from textwrap import dedent

from quraa.check import Checked, check_text
from quraa.core.printing import show
from quraa.core.program import Definition

ROOT = Path(__file__).parents[2]
ACCEPTANCE = ROOT / "tests" / "acceptance"
REFERENCE = Path(os.environ["DPQ"]) if "DPQ" in os.environ else None


class Memory(dict):
    def put(self, key, value):
        self[key] = value


STORE = Memory()


def check(source: str, base: str = "Base", **options) -> Checked:
    """The source starts on line 2."""
    text = f'import "{base}.dpq"\n' + dedent(source).lstrip("\n")
    return check_text(text, str(ACCEPTANCE / "programs" / "Test.dpq"), store=STORE, **options)


def accepted(source: str, base: str = "Base") -> Checked:
    checked = check(source, base, recheck=True)
    assert [f"{d.span.line}: {d.message}" for d in checked.diagnostics] == []
    return checked


def codes(source: str, base: str = "Base") -> list[str]:
    return [diagnostic.code for diagnostic in check(source, base).diagnostics]


def named(checked: Checked, name: str) -> Definition:
    return [definition for definition in checked.program.definitions.values() if definition.name == name][-1]


def type_of(checked: Checked, name: str) -> str:
    return show(named(checked, name).type, checked.program)
