"""How the time and memory of `wellopt check` grow with realisations and with history."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import click

from benchmarks.common import print_table
from pipeline.runs.example import copy_example

WELLS = 200


def checked(study: Path) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "pipeline", "check", str(study)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise click.ClickException(f"`wellopt check {study}` failed.")
    return time.perf_counter() - began, usage.ru_maxrss / 1024


def ensemble(folder: Path, count: int, first_lines: str) -> Path:
    study = copy_example("quickstart", folder)
    with (folder / "grid.inc").open("w") as grid:
        grid.write(f"{first_lines}ZCORN\n")
        for _ in range(1_250_000):
            grid.write(" 2200.1234" * 8 + "\n")
        grid.write("/\n")
    for number in range(count):
        (folder / f"poro_{number}.inc").write_text(f"PORO\n 320*{0.2 + number / 1000} /\n")
    deck = folder / "QUICKSTART.DATA"
    includes = "INCLUDE\n grid.inc /\nINCLUDE\n poro_0.inc /"
    deck.write_text(deck.read_text().replace("PORO\n 320*0.22 /", includes))
    with study.open("a") as text:
        text.write('[realizations]\nreplace = "poro_0.inc"\nfiles = "poro_*.inc"\n')
    return study


def history(folder: Path, dates: int) -> Path:
    study = copy_example("quickstart", folder)
    deck = folder / "QUICKSTART.DATA"
    model = deck.read_text().split("SCHEDULE")[0].replace(" 12 1 2 12", f" {WELLS} 1 2 {WELLS}")
    with deck.open("w") as text:
        text.write(f"{model}SCHEDULE\nWELSPECS\n")
        text.writelines(f" PRO-{n} G {n % 20 + 1} {n // 20 + 1} 1* OIL /\n" for n in range(WELLS))
        text.write("/\nCOMPDAT\n 'PRO-*' 2* 1 1 OPEN 2* 0.2 /\n/\n")
        for date in range(dates):
            text.write("WCONHIST\n")
            for n in range(WELLS):
                text.write(
                    f" 'PRO-{n}' OPEN LRAT {1 + (n + date) % 97 / 7:.3f} {date / 999:.3f} 0 /\n"
                )
            text.write("/\nTSTEP\n 3 /\n")
    return study


@click.command(help=__doc__)
def main() -> None:
    inputs: dict[str, Callable[[Path], Path]] = {
        "100 realisations that share 100 MB": lambda at: ensemble(at, 100, ""),
        "The same, with a keyword in it that is edited": lambda at: ensemble(at, 100, "INIT\n"),
        f"{WELLS} wells, 300 dates": lambda at: history(at, 300),
        f"{WELLS} wells, 3,000 dates": lambda at: history(at, 3000),
    }
    rows = []
    for name, write in inputs.items():
        with tempfile.TemporaryDirectory() as folder:
            seconds, megabytes = checked(write(Path(folder)))
        rows.append([name, f"{seconds:.1f}", f"{megabytes:.0f}"])
    print_table(["Input", "Seconds", "Peak MB"], rows)


if __name__ == "__main__":
    main()
