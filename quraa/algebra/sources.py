"""Where algebras come from: the entry points of installed packages, and files that the user names."""

import os
import sys
from collections.abc import Iterable, Iterator
from importlib import import_module
from types import ModuleType
from typing import NamedTuple

GROUP = "quraa.algebras"


class EntryPoint(NamedTuple):
    distribution: str
    name: str
    target: str
    folder: str
    """The folder that holds the distribution's metadata."""

    @property
    def bundled(self) -> bool:
        return self.distribution == "quraa"

    @property
    def title(self) -> str:
        return f"{self.name} = {self.target} (package {self.distribution})"

    @property
    def module(self) -> str:
        return self.target.partition(":")[0].strip()

    def load(self) -> object:
        found: object = import_module(self.module)
        attribute = self.target.partition(":")[2].partition("[")[0].strip() or "algebras"
        for part in attribute.split("."):
            found = getattr(found, part)
        return found

    def code_files(self) -> Iterator[str]:
        """The metadata and the code of the top-level package, found without importing it."""
        from importlib.util import find_spec

        yield os.path.join(self.folder, "RECORD")
        try:
            spec = find_spec(self.module.partition(".")[0])
        except (ImportError, ValueError):
            return
        if spec is None:
            return
        if spec.submodule_search_locations is None:
            yield spec.origin or ""
        for root in spec.submodule_search_locations or ():
            for folder, subfolders, names in os.walk(root):
                subfolders[:] = sorted(set(subfolders) - {"__pycache__"})
                yield from (os.path.join(folder, name) for name in sorted(names))


class AlgebraFile(NamedTuple):
    path: str

    @property
    def bundled(self) -> bool:
        return False

    @property
    def title(self) -> str:
        return self.path

    def load(self) -> object:
        # Compiled here, so that no bytecode is left in the analysed tree or trusted from it.
        with open(self.path, "rb") as file:
            code = compile(file.read(), self.path, "exec", dont_inherit=True)
        module = ModuleType("quraa_algebra_file_" + os.fsencode(os.path.abspath(self.path)).hex())
        module.__file__ = self.path
        sys.modules[module.__name__] = module
        exec(code, module.__dict__)
        if "algebras" not in module.__dict__:
            raise ValueError("the file does not define `algebras`")
        return module.__dict__["algebras"]


Source = EntryPoint | AlgebraFile


def entry_points() -> list[EntryPoint]:
    """What `importlib.metadata` would find in the folders of `sys.path`; importing it takes 30 ms."""
    found: list[EntryPoint] = []
    seen: set[str] = set()
    for root in sys.path:
        try:
            names = sorted(os.listdir(root or "."))
        except OSError:
            continue
        for name in names:
            stem, suffix = os.path.splitext(name)
            distribution = stem.partition("-")[0].lower().replace(".", "_")
            if suffix in (".dist-info", ".egg-info") and distribution not in seen:
                seen.add(distribution)
                found.extend(_declared(distribution, os.path.join(root, name)))
    return sorted(found)


def fingerprint(files: Iterable[str | os.PathLike[str]] = ()) -> str:
    """Changes whenever the code of an installed plug-in or of one of `files` does. It runs none of them."""
    from hashlib import sha256

    installed = entry_points()
    named = [os.fspath(file) for file in files]
    digest = sha256(repr([[point.title for point in installed], named]).encode())
    packages = {(point.distribution, point.module.partition(".")[0]): point for point in installed}
    paths = [path for point in packages.values() for path in point.code_files()]
    for path in paths + named:
        try:
            with open(path, "rb") as file:
                digest.update(sha256(file.read()).digest())
        except OSError:
            digest.update(b"unreadable")
    return digest.hexdigest()


def _declared(distribution: str, folder: str) -> Iterator[EntryPoint]:
    try:
        with open(os.path.join(folder, "entry_points.txt"), "rb") as file:
            lines = file.read().decode(errors="replace").splitlines()
    except OSError:
        return
    section = ""
    for line in map(str.strip, lines):
        if line.startswith("["):
            section = line.strip("[]").strip()
        elif section == GROUP and "=" in line and not line.startswith(("#", ";")):
            name, _, target = line.partition("=")
            yield EntryPoint(distribution, name.strip(), target.strip(), folder)
