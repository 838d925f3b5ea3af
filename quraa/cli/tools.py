"""The commands that need no program: metrics, repl and completion."""

from typing import Any

import click

from quraa.api.session import config_for, registry_for
from quraa.cli import flags
from quraa.cli.output import Output
from quraa.report import json_format
from quraa.stack import with_deep_stack


@click.command(cls=flags.Command)
@click.option(
    "--check",
    "name",
    metavar="NAME",
    shell_complete=flags.complete_metric,
    help="Test this metric against the laws of a circuit algebra.",
)
@click.option(
    "--trials", type=click.IntRange(min=1), default=100, metavar="N", help="Random cases for each law."
)
@flags.extensions
@flags.output("text", "json")
def metrics(name: str | None, trials: int, **given: Any) -> int:
    """List the installed metrics, or test one against the laws.

    \b
    Examples:
      quraa metrics
      quraa metrics --algebra my_metric.py --check cnots
    """
    from quraa.report import listings

    output = Output(given)
    with flags.working(given) as options:
        registry = registry_for(options, config_for(options))
        if name is None:
            described = {algebra.name: algebra.description for algebra in registry.all()}
            described |= {family.name: family.description for family in registry.families()}
            rows = [
                {"name": n, "description": text, "origin": registry.origin(n)}
                for n, text in described.items()
            ]
        else:
            from quraa.algebra.laws import check_laws

            laws = with_deep_stack(lambda: check_laws(registry.get(name), trials=trials))
    warnings = registry.warnings
    if name is None:
        ok, fields, blocks = True, {"metrics": rows}, listings.metrics(rows)
    else:
        ok = all(law.counterexample is None for law in laws)
        results = [{"law": r.law, "trials": r.trials, "counterexample": r.counterexample} for r in laws]
        fields, blocks = {"laws": results}, listings.laws(laws)
    if output.format == "json":
        output.write(json_format.document(ok, warnings, **fields), ok, warnings)
    else:
        output.show(lambda _width: blocks, warnings)
    return int(not ok)


@click.command(cls=flags.Command)
@click.argument("file", required=False, type=flags.FILE)
@flags.reading
def repl(file: str | None, **given: Any) -> int:
    """Explore a program interactively. Type :h there for help.

    \b
    Example:
      quraa repl qft.dpq
    """
    from quraa.repl import run_repl

    return run_repl(file, flags.options_of(given))


@click.command(cls=flags.Command)
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def completion(context: click.Context, shell: str) -> int:
    """Print the script that completes commands in a shell.

    \b
    Examples:
      eval "$(quraa completion bash)"
      quraa completion fish | source
    """
    from click.shell_completion import shell_complete

    return shell_complete(context.find_root().command, {}, "quraa", "_QURAA_COMPLETE", f"{shell}_source")
