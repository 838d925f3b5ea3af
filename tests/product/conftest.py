import json
from pathlib import Path
from typing import NamedTuple

import pytest

from quraa.cli import run


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def codes(self):
        return [diagnostic["code"] for diagnostic in self.json["diagnostics"]]

    def figure(self, function, metric="gates"):
        (found,) = (entry for entry in self.json["functions"] if entry["name"] == function)
        return found["metrics"][metric]


class Project:
    """An empty current folder, and the command line."""

    def __init__(self, capsys):
        self.capsys = capsys

    def write(self, name, text):
        path = Path(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
        return path

    def run(self, *arguments):
        self.capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Result(status, *self.capsys.readouterr())

    def json(self, *arguments):
        return self.run(*arguments, "--format", "json")


@pytest.fixture
def project(tmp_path, monkeypatch, capsys):
    (tmp_path / "project").mkdir()
    monkeypatch.chdir(tmp_path / "project")
    for variable in ("COLUMNS", "FORCE_COLOR", "NO_COLOR", "TTY_COMPATIBLE", "QURAA_DEBUG"):
        monkeypatch.delenv(variable, raising=False)
    return Project(capsys)
