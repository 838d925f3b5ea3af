import codecs
import unicodedata
from pathlib import Path

import pytest

from quraa.diagnostics import LimitReached, Rejected, UsageError
from quraa.limits import Limits
from quraa.syntax.loader import STANDARD_LIBRARY, load_modules
from quraa.syntax.source import read_source
from tests.syntax.reading import bodies

CLEAN = "-- café\nf = let a = \\ x -> x\n        b = a\n    in b\n"
SAVED = {
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "crlf twice converted": CLEAN.replace("\n", "\r\r\n").encode(),
    "cr": CLEAN.replace("\n", "\r").encode(),
    "utf-8 mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "latin-1": CLEAN.encode("latin-1"),
    "decomposed": unicodedata.normalize("NFD", CLEAN).encode(),
    "end-of-file mark": CLEAN.encode() + b"\x1a",
    "zero-width space": CLEAN.replace("b = a", "\u200bb = a").encode(),
}


@pytest.fixture(autouse=True)
def no_reference_library(monkeypatch):
    monkeypatch.delenv("DPQ", raising=False)


def save(folder, files):
    for name, text in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / next(iter(files))


def loaded(folder, files, include=()):
    return [Path(m.file).relative_to(folder).as_posix() for m in load_modules(save(folder, files), include)]


def failure(kind, path):
    with pytest.raises(kind) as caught:
        load_modules(path)
    return caught.value.diagnostics


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_encodings_and_line_ends(tmp_path, data):
    assert read_source(save(tmp_path, {"a.dpq": data})) == CLEAN


def test_a_latin_1_comment_leaves_the_rest_utf_8(tmp_path):
    assert read_source(save(tmp_path, {"a.dpq": b"-- \xe9\n" + "λ".encode()})) == "-- é\nλ"


@pytest.mark.parametrize(
    "text", [CLEAN.rstrip(), CLEAN.replace(" ", "\xa0"), CLEAN.replace("\\", "λ").replace("->", "→")]
)
def test_spellings(text):
    assert bodies(text) == bodies(CLEAN)


@pytest.mark.parametrize(
    ("data", "ending"),
    [
        (b"", "is empty"),
        (codecs.BOM_UTF8 + b" \r\n", "is empty"),
        (b"\x7fELF\x02\x01\x00\x00" + bytes(range(256)), "it is a binary file"),
        (bytes(100), "it is a binary file"),
    ],
)
def test_files_that_hold_no_program(tmp_path, data, ending):
    assert failure(UsageError, save(tmp_path, {"a.dpq": data}))[0].message.endswith(ending)


def test_a_folder_and_a_missing_file(tmp_path):
    assert failure(UsageError, tmp_path)[0].message.endswith("it is a folder")
    assert failure(UsageError, tmp_path / "a.dpq")[0].message.endswith("there is no such file")


def test_size_limit(tmp_path):
    path = save(tmp_path, {"a.dpq": "f = x"})
    assert load_modules(path, limits=Limits(file_size=5))
    with pytest.raises(LimitReached, match="larger than the limit of 4 bytes"):
        load_modules(path, limits=Limits(file_size=4))


def test_each_import_comes_once_and_before_its_importer(tmp_path):
    files = {
        "main.dpq": 'import "x/b.dpq"\nf = x\nimport "a.dpq"\n-- import "no"\n{- import "no" -}',
        "x/b.dpq": 'import "../a.dpq"',
        "a.dpq": "",
    }
    assert loaded(tmp_path, files) == ["a.dpq", "x/b.dpq", "main.dpq"]


def test_search_order(tmp_path, monkeypatch):
    places = ["top/src/a.dpq", "included/a.dpq", "reference/a.dpq", "top/a.dpq"]
    monkeypatch.setenv("DPQ", str(tmp_path / "reference"))
    save(tmp_path, dict.fromkeys(places, ""))
    for place in places:
        assert loaded(tmp_path, {"top/src/main.dpq": 'import "a.dpq"'}, [tmp_path / "included"])[0] == place
        (tmp_path / place).unlink()


def test_std_is_the_bundled_library(tmp_path):
    modules = load_modules(save(tmp_path, {"a.dpq": 'import "std/Base.dpq"', "std/Base.dpq": ""}))
    assert Path(modules[0].file) == STANDARD_LIBRARY / "Base.dpq"


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_spaces_accents_and_backslashes_in_paths(tmp_path, form):
    name = unicodedata.normalize(form, "mes données/é.dpq")
    assert len(loaded(tmp_path, {"a b.dpq": "import “mes données\\\\é.dpq”", name: ""})) == 2


def test_missing_imports_are_all_located(tmp_path):
    first, second = failure(Rejected, save(tmp_path, {"a.dpq": 'import "std/Prelud.dpq"\nimport "zzz"'}))
    assert (first.code, first.span[1:3]) == ("import-not-found", (1, 8))
    assert first.hint == 'did you mean "std/Prelude.dpq"?'
    assert second.message == 'cannot find the import "zzz"'


def test_a_cycle_is_spelled_out(tmp_path, monkeypatch):
    save(tmp_path, {"a.dpq": 'import "b.dpq"', "b.dpq": 'import "c.dpq"', "c.dpq": 'import "b.dpq"'})
    monkeypatch.chdir(tmp_path)
    (error,) = failure(Rejected, "a.dpq")
    assert error.message == "the imports form a cycle: b.dpq imports c.dpq imports b.dpq"
    assert (error.code, error.span.file) == ("import-cycle", "c.dpq")


def test_the_key_follows_imports_and_the_digest_does_not(tmp_path):
    before = load_modules(save(tmp_path, {"a.dpq": 'import "b.dpq"', "b.dpq": "x = y"}))[-1]
    after = load_modules(save(tmp_path, {"a.dpq": 'import "b.dpq"', "b.dpq": "x = z"}))[-1]
    assert before.digest == after.digest
    assert before.key != after.key
