"""The algebra in docs/algebras.md, built as a package of its own and used from the command line."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/algebras.md").read_text()


def block(start):
    return re.search(rf"```\w+\n({re.escape(start)}.*?)```", PAGE, re.DOTALL)[1]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    source = folder / "source"
    source.mkdir()
    (source / "volume.py").write_text(block("# volume.py"))
    metadata = '[project]\nname = "volume"\nversion = "1"\n'
    (source / "pyproject.toml").write_text(metadata + block("[project.entry-points"))
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel"], cwd=source, check=True)
    (wheel,) = (source / "dist").glob("*.whl")
    zipfile.ZipFile(wheel).extractall(folder / "site")
    for name in ("Base.dpq", "Fourier.dpq"):
        shutil.copy(ROOT / "tests/acceptance/programs" / name, folder)
    return folder


def quraa(project, *arguments, status=0):
    code = "from quraa.cli import main; main()"
    environment = os.environ | {"PYTHONPATH": str(project / "site")}
    command = [sys.executable, "-c", code, *arguments, "--format", "json"]
    done = subprocess.run(command, cwd=project, env=environment, capture_output=True, text=True)
    assert done.returncode == status, done.stdout + done.stderr
    return json.loads(done.stdout)


def test_it_gets_a_proved_formula_for_the_fourier_transform(project):
    report = quraa(project, "analyze", "Fourier.dpq", "--function", "fourier", "--metric", "volume")
    figure = report["functions"][0]["metrics"]["volume"]
    assert figure["status"] == "exact"
    assert [eval(figure["formula"], {"n": n}) for n in range(9)] == [n * n * (n + 1) // 2 for n in range(9)]


def test_it_measures(project):
    report = quraa(
        project, "measure", "Fourier.dpq", "box (Vec Qubit 4) (\\ v -> fourier v)", "--metric", "volume"
    )
    assert report["metrics"] == {"volume": 40}


def test_it_works_in_declared_grades(project):
    (project / "right.dpq").write_text(block("-- layer.dpq"))
    (project / "wrong.dpq").write_text(block("-- layer.dpq").replace("n * n", "3 * n"))
    (error,) = quraa(project, "check", "right.dpq", "wrong.dpq", status=1)["diagnostics"]
    assert (error["file"], error["code"], error["counterexample"]) == (
        "wrong.dpq",
        "bound-violated",
        {"n": 4},
    )


@pytest.mark.parametrize(("limit", "status"), [("n ^ 3", 0), ("n ^ 2", 1)])
def test_it_works_in_budgets(project, limit, status):
    budget = f'[[budget]]\nfile = "Fourier.dpq"\nfunction = "fourier"\nmetric = "volume"\nlimit = "{limit}"\n'
    (project / "budgets.toml").write_text(budget)
    assert quraa(project, "budget", "--config", "budgets.toml", status=status)["ok"] == (status == 0)


def test_it_obeys_the_laws(project):
    laws = quraa(project, "metrics", "--check", "volume", "--trials", "20")["laws"]
    assert len(laws) == 11 and all(law["trials"] and law["counterexample"] is None for law in laws)
