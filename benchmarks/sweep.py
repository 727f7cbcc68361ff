"""A sweep of five limits on the quickstart's water production, against five separate runs."""

import os
import subprocess
import sys
from pathlib import Path

import click

from benchmarks.common import print_table
from pipeline.results.result import Result
from pipeline.runs.example import copy_example

_LIMITS = 40, 60, 80, 110, 150
_CONSTRAINT = '\n[[constraints]]\nresult = "FWPR"\nmax = {}\n'


def processor_seconds(*arguments: object) -> float:
    command = [sys.executable, "-m", "pipeline", *map(str, arguments)]
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"This failed: {command}")
    return usage.ru_utime + usage.ru_stime


@click.command(help=__doc__)
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--workers", default=2)
def main(folder: Path, workers: int) -> None:
    text = (study := copy_example("quickstart", folder)).read_text()
    study.write_text(text + _CONSTRAINT.format(_LIMITS[0]))
    vary = f"constraints.max={','.join(map(str, _LIMITS))}"
    options = "--workers", workers, "--out"
    together = processor_seconds("sweep", study, "--vary", vary, *options, folder / "sweep")
    rows, apart = list[list[object]](), 0.0
    for limit in _LIMITS:
        study.write_text(text + _CONSTRAINT.format(limit))
        apart += processor_seconds("run", study, *options, alone := folder / f"run_{limit}")
        results = (
            Result.read(one / "result.json") for one in (folder / f"sweep/value_{limit}", alone)
        )
        rows.append(
            [limit, *(f"{one.npv:,.0f}" + " (infeasible)" * (not one.feasible) for one in results)]
        )
    rows.append(["Processor seconds", f"{together:.0f} ({together / apart:.0%})", f"{apart:.0f}"])
    print_table(["Limit", "In the sweep", "Alone"], rows)


if __name__ == "__main__":
    main()
