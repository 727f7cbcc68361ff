"""The commands and their options. Each loads what it needs when it runs, to start quickly."""

import json
import shlex
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

import pipeline
from pipeline.cli.display import say, showing_progress

PATH = click.Path(path_type=Path)
Command = Callable[..., None]

_study = click.argument("study", type=PATH)
_engine = click.option(
    "--engine",
    type=click.Choice(["auto", "embedded", "native", "docker"], case_sensitive=False),
    help="Where Flow comes from.  [default: the study's, else auto]",
)
_workers = click.option(
    "--workers",
    type=click.IntRange(min=1),
    help="Simulations at once.  [default: the usable cores]",
)
_method = click.option(
    "--method", metavar="auto|gps|pso|cmaes", help="Overrides the study's method."
)
_start = click.option(
    "--controls", type=PATH, help="A CSV or .xlsx file with the plan to start from."
)


def _search_options(command: Command) -> Command:
    for option in (
        click.option(
            "--retry-failed", is_flag=True, help="Simulate plans again that failed before."
        ),
        click.option("--store", type=PATH, help="A store to share.  [default: in the folder]"),
        click.option(
            "--cluster",
            metavar="slurm|lsf|pbs|ADDRESS",
            help="A batch system or a Dask scheduler to simulate on.",
        ),
        _workers,
        _engine,
        click.option("--seed", type=int, help="Overrides the study's seed."),
        click.option("--budget", type=int, help="Overrides the study's number of plans."),
        click.option("--out", type=PATH, required=True, help="The folder for the results."),
        _study,
    ):
        command = option(command)
    return command


def _warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"Warning: {warning}")


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(pipeline.__version__)
def wellopt() -> None:
    """Find the well rates that earn the most, on OPM Flow."""


@wellopt.command()
@click.argument("name")
@click.argument("folder", metavar="DIR", type=PATH)
def example(name: str, folder: Path) -> None:
    """Copy an example to DIR.

    NAME is tutorial, quickstart, drilling, placement, zones, lift_gas, five_spot or punq_s3.
    """
    from pipeline.runs.example import copy_example

    study = copy_example(name, folder)
    said = f"Copied {name}; {folder / 'README.md'} describes it."
    command = shlex.join(["wellopt", "run", str(study), "--out", str(folder / "run")])
    then = "To optimise it" if any(folder.glob("*.DATA*")) else "Fetch the deck as it says, then"
    say(f"{said} {then}:\n  {command}" if study.exists() else said)


@wellopt.command()
@click.argument("deck", type=PATH, nargs=-1, required=True)
@click.option(
    "--out", type=PATH, default="study.toml", show_default=True, help="The file to write."
)
def init(deck: tuple[Path, ...], out: Path) -> None:
    """Write a study for an existing DECK, or for an ensemble's folder or pattern of decks."""
    from pipeline.runs.init import write_study

    write_study(deck, out)
    say(f"Wrote {out}. Review each GUESS, then:\n  wellopt check {shlex.quote(str(out))}")


@wellopt.command()
@_study
@_engine
def check(study: Path, engine: str | None) -> None:
    """Validate a STUDY and its deck without simulating."""
    from pipeline.runs.check import check_study

    description, warnings = check_study(study, engine)
    click.echo("\n".join(description))
    _warn(warnings)


@wellopt.command()
@_study
@click.option(
    "--controls", type=PATH, help="A CSV or .xlsx file with the plan.  [default: the initial plan]"
)
@click.option(
    "--baseline",
    type=click.Choice(["deck", "reactive"], case_sensitive=False),
    help="Simulate the deck's own schedule, or that with reactive control.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@_engine
@_workers
def simulate(as_json: bool, baseline: str | None, **options: Any) -> None:
    """Simulate one plan of a STUDY and print its NPV."""
    from pipeline.runs.options import Options
    from pipeline.tasks import drive

    with showing_progress() as listeners:
        result = drive.simulate(Options(**options), listeners, baseline)
    _warn(result.warnings)
    figures = {"NPV": result.npv} | result.totals
    text = "\n".join(f"{name:5}{value:>20,.0f}" for name, value in figures.items())
    click.echo(json.dumps(result.printed()) if as_json else text)


@wellopt.command()
@_search_options
@_method
@_start
def run(retry_failed: bool, **options: Any) -> None:
    """Optimise a STUDY. Running it again resumes."""
    from pipeline.cli.closing import closing_message
    from pipeline.runs.options import Options
    from pipeline.tasks import drive

    with showing_progress() as listeners:
        result = drive.optimize(Options(**options), listeners, retry_failed)
    message = closing_message(result)
    say("\n".join(message))
    _warn(warning for warning in result.warnings if warning not in message)
    say(f"Plan: {options['out'] / 'schedule.inc'}\nReport: {options['out'] / 'report.html'}")


@wellopt.command()
@click.argument("folder", metavar="DIR", type=PATH)
def report(folder: Path) -> None:
    """Write the report of the run in DIR again, also while it runs."""
    say(f"Report: {pipeline.report(folder)}")


@wellopt.command()
@_search_options
@click.option("--methods", metavar="gps,cmaes,...", help="Overrides the study's methods.")
@click.option("--trials", type=int, help="Seeds for each approach.")
def compare(methods: str | None, retry_failed: bool, **options: Any) -> None:
    """Run methods, configurations and seeds of a STUDY side by side."""
    from pipeline.runs.options import Options
    from pipeline.tasks import drive

    named = None if methods is None else tuple(methods.split(","))
    with showing_progress() as listeners:
        page = drive.compare(Options(methods=named, **options), listeners, retry_failed)
    say(f"Comparison: {page}")


@wellopt.command()
@_search_options
@click.option(
    "--vary",
    metavar="KEY=A,B,C",
    required=True,
    multiple=True,
    help="A number of the study and its values, such as economics.oil=300,400,500.",
)
@_method
@_start
def sweep(vary: tuple[str, ...], retry_failed: bool, **options: Any) -> None:
    """Optimise a STUDY at several values of one key. Running it again resumes."""
    from pipeline.cli.closing import sweep_message
    from pipeline.runs.file_names import SWEEP_PAGE
    from pipeline.runs.options import Options
    from pipeline.tasks import drive

    if len(vary) > 1:
        raise click.UsageError("A sweep varies one key: give --vary once.")
    with showing_progress() as listeners:
        results = drive.sweep(Options(vary=vary[0], **options), listeners, retry_failed)
    say("\n".join(sweep_message(results)))
    say(f"Sweep: {options['out'] / SWEEP_PAGE}")
