"""Writes the reports of the examples and the README's picture. With --check, fails if any is stale."""

import argparse
import io
import os
import sys
from pathlib import Path

from rich.console import Console
from rich.terminal_theme import MONOKAI

import quraa
from quraa.api.pictures import pictures
from quraa.budget.gate import run_gate
from quraa.report import budgets, markdown, screen, terminal
from quraa.report.html import page

ROOT = Path(__file__).resolve().parents[1]
FOLDER = Path("reports/examples")
METRICS = ("gates", "tcount", "width", "depth")
COLUMNS = 80
PICTURE = """\
<svg viewBox="0 0 {width} {height}" xmlns="http://www.w3.org/2000/svg">
<style>
.{unique_id}-matrix {{ font: {char_height}px Menlo, Consolas, "DejaVu Sans Mono", monospace; }}
.{unique_id}-title {{ font: 16px sans-serif; }}
{styles}
</style>
<defs>{lines}</defs>
{chrome}
<g transform="translate({terminal_x}, {terminal_y})">
{backgrounds}<g class="{unique_id}-matrix">{matrix}</g>
</g>
</svg>
"""


def terminal_picture() -> str:
    report = quraa.analyze("examples/qft.dpq", functions=["qft"], at={"n": [256, 512, 1024, 2048]})
    console = Console(file=io.StringIO(), record=True, width=COLUMNS, color_system="standard")
    screen.show(console, terminal.analysis(report, COLUMNS))
    title = "quraa analyze examples/qft.dpq --function qft --at n=256..2048"
    return console.export_svg(title=title, theme=MONOKAI, code_format=PICTURE, unique_id="quraa")


def generated() -> dict[Path, str]:
    options = quraa.Options(config="examples/quraa.toml")
    files = {
        Path("docs/terminal.svg"): terminal_picture(),
        Path("reports/budgets.md"): budgets.document(run_gate(options, None), "markdown"),
    }
    for example in sorted(Path("examples").glob("*.dpq")):
        report = quraa.analyze(example, metrics=METRICS, options=options)
        if not report.ok:
            sys.exit(f"{example}: {report.diagnostics[0].message}")
        content = {".md": markdown.analysis(report), ".html": page(report, pictures(report, options))}
        files |= {FOLDER / f"{example.stem}{suffix}": text for suffix, text in content.items()}
    return files


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing, and list what is stale")
    check = parser.parse_args().check
    os.chdir(ROOT)
    os.environ.pop("DPQ", None)
    files = {path: text.encode() for path, text in generated().items()}
    orphans = sorted(set(FOLDER.glob("*")) - files.keys())
    stale = [path for path, content in files.items() if not path.exists() or path.read_bytes() != content]
    if check:
        for path in stale + orphans:
            print(f"stale: {path} (run `make reports`)")
        print(f"{len(files) - len(stale)} of {len(files)} reports are current")
        return int(bool(stale or orphans))
    FOLDER.mkdir(exist_ok=True)
    for path in stale:
        path.write_bytes(files[path])
    for path in orphans:
        path.unlink()
    print(f"{len(stale)} of {len(files)} reports written")
    return 0


if __name__ == "__main__":
    sys.exit(main())
