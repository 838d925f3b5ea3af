"""The commands that the examples' comments suggest all work."""

import re
import shlex
from pathlib import Path

import pytest

from quraa.cli import run
from tests.syntax.running import Loaded

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted(ROOT.glob("examples/*.dpq"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_example(path, tmp_path, monkeypatch, capsys):
    text = path.read_text("utf-8")
    assert Loaded(tmp_path, text).errors == []
    commands = re.findall(r"^--   quraa (.*)", text, re.MULTILINE)
    assert commands
    monkeypatch.chdir(ROOT)
    for command in commands:
        assert run(shlex.split(command)) == 0, capsys.readouterr()


def test_the_adder_adds(tmp_path):
    assert Loaded(tmp_path, (ROOT / "examples/adder.dpq").read_text("utf-8")).value("sumOf 19 23") == "42"
