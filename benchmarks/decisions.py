"""Zones, lift gas, and Everest's choice of five wells on Drogon."""

import re
import shutil
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np

import pipeline
from benchmarks.common import PUBLIC_DECKS, print_table
from benchmarks.costs import measure
from benchmarks.fields import DROGONS_PRICES
from benchmarks.plain_flow import npv_of, pasted, volumes_of
from pipeline.flow.engine import numerical_arguments
from pipeline.runs.example import copy_example

_FORECAST = "drogon/realization-0/iter-0/eclipse/model/FORECAST-0.DATA"
_RIG = 'available = "always", drilling = { days = 120, cost = 5e6, optional = true }'
SELECTION = f"""format_version = 2
deck = "{PUBLIC_DECKS.resolve() / _FORECAST}"
horizon = {{ start = 2022-09-03, end = 2030-01-01, report_steps = 16 }}
[wells]
"A[14]" = {{ mode = "LRAT", value = 4000, {_RIG} }}
"A[23]" = {{ mode = "LRAT", value = 2500, {_RIG} }}
"A[56]" = {{ mode = "RATE", value = 6500, {_RIG} }}
[drilling]
max_wells = 5
{DROGONS_PRICES}
[optimizer]
initial_steps = 1
max_steps = 1
max_simulations = 9
[simulator]
check_gain = false
"""
"""The well selection tutorial in equinor/everest-tutorials, which ends on `_EVERESTS_CHOICE`."""
_EVERESTS_CHOICE = "day,A1 DRILL,A4 DRILL,A2 DRILL,A5 DRILL,A3 DRILL,A6 DRILL\n0,6,5,4,3,2,0\n"
_DROGONS_ZONES = f"""format_version = 2
deck = "{PUBLIC_DECKS.resolve() / _FORECAST}"
horizon = {{ start = 2023-01-01, end = 2030-01-01, report_steps = 16 }}
wells."A*".zones = {{ min = 0, max = 1 }}
{DROGONS_PRICES}
[optimizer]
initial_steps = 1
max_steps = 2
max_simulations = 6
[simulator]
check_gain = false
"""
_LAYER_PRICES, _LAYER_DAYS = (400, 60, 30), np.linspace(0, 2160, 25)
_LIFT_GAS, _LIFT_STEP = 30_000, 1000


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--seeds", default=3)
def zones(folder: Path, seeds: int) -> None:
    """The example with and without its zones, and WECON with CON, on plain Flow's short steps."""
    study = copy_example("zones", folder)
    deck, text = (folder / "LAYERS.DATA").read_text(), study.read_text()

    def plain_npv(schedule: Path) -> float:
        volumes = volumes_of(pasted(deck, schedule), _LAYER_DAYS)
        return npv_of(volumes, _LAYER_DAYS, _LAYER_PRICES, 0.1)

    rules, own = [], deck.split("SCHEDULE\n")[1].removesuffix("END\n")
    for rate, cut in product((100, 150, 200, 250), (0.6, 0.7, 0.804, 0.85, 0.9, 0.95)):
        limit = f"WECON\n 'PRO-*' 2* {cut} 2* CON /\n/\nTSTEP"
        (path := folder / "rule.inc").write_text(
            own.replace("3* 150", f"3* {rate}").replace("TSTEP", limit)
        )
        rules.append((plain_npv(path), rate, cut))
    usual = next(npv for npv, *settings in rules if settings == [150, 0.804])
    rows = [["WECON with CON at break-even", f"{usual:,.0f}"]]
    rows.append(
        [
            "The same, at the best rate and cut: {1}, {2}".format(*max(rules)),
            f"{max(rules)[0]:,.0f}",
        ]
    )
    rates_alone = text.replace("[wells.INJ]", "").replace("zones = { min = 0, max = 1 }", "")
    for title, variant in (("Rates alone", rates_alone), ("Zones with rates", text)):
        study.write_text(variant)
        npvs = []
        for seed in range(1, seeds + 1):
            pipeline.run(study, out := folder / "run", seed=seed)
            npvs.append(plain_npv(out / "schedule.inc"))
            shutil.rmtree(out)
        rows.append([title, ", ".join(f"{npv:,.0f}" for npv in npvs)])
    print_table(["Schedule", "NPV"], rows)


@main.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--seeds", default=5)
def lift_gas(folder: Path, seeds: int) -> None:
    """One rate of lift gas for each of three wells, against every split of the field's on plain
    Flow: first on a coarse lattice, then on a fine one around the best."""
    study = copy_example("lift_gas", folder)
    deck = (
        (folder / "LIFT.DATA")
        .read_text()
        .replace("'TUBING.VFP'", f"'{folder.resolve()}/TUBING.VFP'")
    )
    deck = deck.replace("SCHEDULE\n", "SUMMARY\nFOPT\nFWPT\nFWIT\nSCHEDULE\n")
    days, tried = np.linspace(0, 1080, 13), dict[tuple[int, ...], float]()

    def worth(text: str, total: float) -> float:
        cost = 0.05 * total * np.diff(days) @ 1.1 ** (-days[1:] / 365)
        return npv_of(
            volumes_of(text, days, numerical_arguments("grid", [])), days, _LAYER_PRICES, 0.1
        ) - float(cost)

    def try_splits(ranges: list[range]) -> tuple[int, ...]:
        for split in product(*ranges):
            if min(split) >= 0 and sum(split) <= _LIFT_GAS and split not in tried:
                records = "".join(f" 'P{n}' LIFT {gas} /\n" for n, gas in enumerate(split, start=1))
                tried[split] = worth(
                    deck.replace("TSTEP", f"WELTARG\n{records}/\nTSTEP"), sum(split)
                )
        return max(tried, key=tried.__getitem__)

    near = try_splits([range(0, _LIFT_GAS + 1, 3 * _LIFT_STEP)] * 3)
    best = try_splits(
        [range(gas - 2 * _LIFT_STEP, gas + 3 * _LIFT_STEP, _LIFT_STEP) for gas in near]
    )
    # Flow 2022.10 crawls for minutes under a few splits.
    settings = "max_steps = 1\n[simulator]\ncheck_gain = false\nengine = 'native'\ntimeout = 10"
    study.write_text(re.sub(r"max_steps = .*", settings, study.read_text(), flags=re.DOTALL))
    rows = [["Equal shares", "10000, 10000, 10000", f"{worth(deck, _LIFT_GAS):,.0f}", "", ""]]
    rows.append([f"Best of {len(tried)}", ", ".join(map(str, best)), f"{tried[best]:,.0f}", "", ""])
    for budget, seed in product((40, 80), range(1, seeds + 1)):
        out = folder / f"run_{budget}_{seed}"
        result = pipeline.run(study, out, seed=seed, budget=budget)
        split = [line.split(",")[-1] for line in (out / "controls.csv").read_text().split()[1:]]
        plain = worth((out / "best/LIFT.DATA").read_text(), sum(map(float, split)))
        figures = f"{plain:,.0f}", f"{result['npv']:,.0f}", f"{plain / tried[best] - 1:+.2%}"
        rows.append([f"Budget {budget}, seed {seed}", ", ".join(split), *figures])
    print_table(["Plan", "Lift gas", "On plain Flow", "Reported", "Against the best"], rows)


@main.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--seed", default=1)
@click.option("--workers", default=2)
def selection(folder: Path, **options: Any) -> None:
    """Which five wells to drill on Drogon's realisation 0, and in what order."""
    folder.mkdir(parents=True)
    (study := folder.resolve() / "study.toml").write_text(SELECTION)
    measure(study, options)
    (plan := folder / "everest.csv").write_text(_EVERESTS_CHOICE)
    click.echo(f"Everest's programme: {pipeline.simulate(study, controls=plan)['npv']:,.0f}")


@main.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--workers", default=2)
def drogon_zones(folder: Path, workers: int) -> None:
    """The zones of all six wells on realisation 0, at the deck's rates."""
    folder.mkdir(parents=True)
    (study := folder / "study.toml").write_text(_DROGONS_ZONES)
    result = pipeline.run(study, folder / "run", workers=workers)
    npvs = result["baselines"][result["baseline"]], result["simple_rule"]["npv"], result["npv"]
    row = [*(f"{npv:,.0f}" for npv in npvs), *result["cost"].values()]
    print_table(["Baseline", "Simple rule", "Plan", "Full runs", "Coarse runs"], [row])


if __name__ == "__main__":
    main()
