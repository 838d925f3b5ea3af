"""Whole programs, intact and damaged at random."""

import json
import os
import random
from pathlib import Path

import pytest

from quraa.syntax import tables
from quraa.syntax.highlight import highlight
from quraa.syntax.loader import load_modules
from quraa.syntax.parser import parse_module
from tests.syntax.reading import parse

ROOT = Path(__file__).parents[2]
PROGRAMS = sorted([*ROOT.glob("examples/*.dpq"), *ROOT.glob("quraa/std/*.dpq")])
FUZZ_ROUNDS = int(os.environ.get("QURAA_FUZZ_ROUNDS", "800"))
WORDS = """( ) [ ] { } [| |] -[ ]-> ![ , ; : = -> <- => \\ * ! | . ` _ -- {- -} " ' 0 1.5 {1,0,1}
    let in case of do if then else where forall data simple class instance gate infixl import module
    #Controllable controlled Circ Unit max not captures requires gates count:H <= + x Z λ → §"""
PIECES = [*WORDS.split(), "\t", "\n", "\0"]


def test_the_stored_tables_are_current():
    assert json.loads(tables.STORED.read_text()) == tables.build(), "run python -m quraa.syntax.tables"


def test_stale_tables_are_not_used(tmp_path, monkeypatch):
    stale = tmp_path / "tables.json"
    stale.write_text('{"grammar": "another"}')
    current = tables.load()
    monkeypatch.setattr(tables, "STORED", stale)
    assert tables.load() == current


@pytest.mark.skipif("DPQ" not in os.environ, reason="needs a checkout of the reference in $DPQ")
def test_the_references_programs_parse():
    fixities, faulty = {}, set()
    for path in sorted(Path(os.environ["DPQ"]).glob("*/*.dpq")):
        for module in load_modules(path):
            if module.file not in fixities:
                inherited = {k: v for file in module.imports for k, v in fixities[file].items()}
                parsed = parse_module(module.text, module.file, inherited)
                fixities[module.file] = parsed.fixities
                faulty |= {Path(d.span.file).name for d in parsed.diagnostics}
    assert faulty == {"Inspect.dpq"}


def damaged(rng, texts):
    lines = rng.choice(texts).splitlines(keepends=True)
    start = rng.randrange(len(lines))
    pieces = [piece for _, piece in highlight("".join(lines[start : start + 12]))]
    for _ in range(rng.choice([1, 1, 2, 5, 40])):
        place = rng.randrange(len(pieces) + 1)
        new = rng.choice(
            [[], [rng.choice(PIECES)], [" ", rng.choice(PIECES), " "], pieces[place - 3 : place]]
        )
        pieces[place : place + rng.randrange(3)] = new
    return "".join(pieces)


def test_damaged_programs_get_located_errors_and_never_crash():
    rng = random.Random(1)
    texts = [path.read_text("utf-8") for path in PROGRAMS]
    codes = set()
    for _ in range(FUZZ_ROUNDS):
        text = damaged(rng, texts)
        assert "".join(piece for _, piece in highlight(text)) == text
        lines = text.split("\n")
        for error in parse(text).diagnostics:
            codes.add(error.code)
            assert 1 <= error.span.column <= len(lines[error.span.line - 1]) + 1, text
            assert error.span[1:3] <= error.span[3:], text
    assert codes >= {"syntax-error", "unclosed-bracket", "unclosed-comment", "bad-character", "bad-pattern"}


def test_highlighting():
    pieces = [piece for piece in highlight("let x = H 1 -- why\n(λ") if piece[0] != "space"]
    kinds = ["keyword", "name", "operator", "constructor", "number", "comment", "punctuation", "operator"]
    assert pieces == list(zip(kinds, ["let", "x", "=", "H", "1", "-- why", "(", "λ"], strict=True))
