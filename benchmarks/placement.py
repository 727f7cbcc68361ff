"""Where to drill: against exhaustion on a small deck, and on Egg and Drogon."""

import shutil
from pathlib import Path
from statistics import median
from typing import Any

import click
import numpy as np

import pipeline
from benchmarks.common import PUBLIC_DECKS, evaluator_of, print_table
from benchmarks.costs import measure
from benchmarks.fields import DROGONS_PRICES, egg_realization
from pipeline.decisions.registry import read_study
from pipeline.problem.build import build_problem
from pipeline.runs.example import copy_example

_ONE_WELL = """format_version = 2
deck = "CHANNEL.DATA"
horizon = {{ days = 1800, report_steps = 12 }}
wells."{well}".location = {{ i = [1, 20], j = [1, 16] }}
economics = {{ oil = 400, water_production = 40, water_injection = 20, discount_rate = 0.1 }}
optimizer = {{ initial_steps = 1, max_steps = 1, finer_steps = false }}
simulator = {{ check_gain = false }}
"""
_ANY_COLUMN = "location = { i = [1, 60], j = [1, 60] }"
_DROGON = """format_version = 2
realizations.decks = "{decks}/drogon/realization-{number}/iter-0/eclipse/model/FORECAST-*.DATA"
horizon = {{ start = 2023-01-01, end = 2030-01-01, report_steps = 16 }}
{wells}
[placement]
platform = [462638, 5932453]
kickoff_depth = 200
max_dogleg = 4
cost_per_length = 1500
{prices}
[optimizer]
initial_steps = 1
max_steps = 1
max_simulations = {ceiling}
budget = {budget}
[simulator]
check_gain = false
"""
_DROGONS_WELL = """[wells.{name}]
{controls}
[wells.{name}.trajectory]
heel = {{ x = [459341, 466548], y = [5929863, 5936166], depth = [1566.5, 1699.5] }}
toe = {{ x = [459341, 466548], y = [5929863, 5936166], depth = [1566.5, 1739] }}
initial = {ends}
"""
_EVERESTS_START = {
    "A1": [[462191, 5934104, 1597.8], [462514, 5934070, 1637.3]],
    "A2": [[461116, 5933799, 1635.5], [461112, 5933739, 1645.0]],
    "A3": [[462665, 5932804, 1609.0], [462781, 5932778, 1651.6]],
    "A4": [[463743, 5931578, 1629.0], [464353, 5932734, 1657.0]],
    "A5": [[461553, 5935779, 1689.1], [461527, 5935588, 1719.4]],
    "A6": [[461362, 5931866, 1689.5], [461369, 5931801, 1728.7]],
}
"""Its heels, toes and limits are those of the trajectory tutorial in equinor/everest-tutorials."""
_EVERESTS_CONTROLS = {
    "A1": 'mode = "LRAT"\nvalue = 4000\nrate_limits = { ORAT = 3000, WRAT = 3000 }',
    "A5": 'mode = "RATE"\nvalue = 6500',
    "A6": 'mode = "RATE"\nvalue = 6500',
}
"""Where they differ from the deck's."""


def drogon_study(folder: Path, everyone: bool) -> Path:
    wells = (
        _DROGONS_WELL.format(name=name, ends=ends, controls=_EVERESTS_CONTROLS.get(name, ""))
        for name, ends in _EVERESTS_START.items()
    )
    text = _DROGON.format(
        decks=PUBLIC_DECKS.resolve(),
        number="*" if everyone else 0,
        wells="".join(wells),
        prices=DROGONS_PRICES,
        ceiling=20 if everyone else 9,
        budget=100 if everyone else 300,
    )
    (study := folder / "study.toml").write_text(text)
    return study


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--well", default="PRO-1")
def exhaustion(folder: Path, well: str) -> None:
    """One well of the example in every column, and five searches with a fifth of those runs."""
    (study := copy_example("placement", folder)).write_text(_ONE_WELL.format(well=well))
    problem = build_problem(read_study(study))
    space = problem.domain.uniform(1, problem.initial)
    everywhere = (space.plan(np.divide(at, (19, 15))) for at in np.ndindex(20, 16))
    plans = list({plan.tobytes(): plan for plan in everywhere}.values())
    with evaluator_of(problem) as evaluator:
        best = max(score.npv for score in evaluator(plans))
    shortfalls = []
    for seed in range(1, 6):
        store, budget = folder / "store.sqlite", len(plans) // 5
        result = pipeline.run(study, folder / "run", seed=seed, budget=budget, store=store)
        shortfalls.append(1 - result["npv"] / best)
        shutil.rmtree(folder / "run")
    figures = [f"{one:.2%}" for one in (median(shortfalls), max(shortfalls))]
    header = ["Columns", "Best NPV", "Plans", "Below it, median", "At most"]
    print_table(header, [[len(plans), f"{best:,.0f}", len(plans) // 5, *figures]])


@main.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--realization", default=1)
@click.option("--rates", is_flag=True, help="Optimise the injectors' rates as well.")
@click.option("--seed", default=1)
@click.option("--workers", default=2)
def egg(folder: Path, realization: int, rates: bool, **options: Any) -> None:
    """All 12 wells move, with the injectors at 25 Sm3/d."""
    folder.mkdir(parents=True)
    study = egg_realization(folder.resolve(), realization)
    text = study.read_text().replace("420 }", f'420, {_ANY_COLUMN} }}\nwells."PROD*".{_ANY_COLUMN}')
    if not rates:
        text = text.replace("min = 0, max = 79.5, initial = 25", "value = 25")
        text = text.replace("max_steps = 8", "initial_steps = 1\nmax_steps = 1")
    study.write_text(text)
    measure(study, options)


@main.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--everyone", is_flag=True, help="All the realisations that are there.")
@click.option("--seed", default=1)
@click.option("--workers", default=2)
def drogon(folder: Path, everyone: bool, **options: Any) -> None:
    """Six trajectories, from Everest's start."""
    folder.mkdir(parents=True)
    measure(drogon_study(folder.resolve(), everyone), options)


if __name__ == "__main__":
    main()
