"""`compare.html` and its tables."""

from itertools import cycle
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from pipeline.files import write_atomically, write_csv
from pipeline.reporting.compare_tables import PROCESSORS, Approach, Row, approaches_of, tables
from pipeline.reporting.drawing import (
    AFTER,
    FULL,
    HALF,
    PALETTE,
    Plot,
    Scaled,
    finish,
    floats,
    house_style,
    new_axes,
)
from pipeline.resources import template
from pipeline.results.comparison import Setting, TrialRecord
from pipeline.results.verdict import BASELINE_TITLES

_LINES_IN_ONE_PLOT = 6


def write_compare_page(folder: Path, setting: Setting, records: list[TrialRecord]) -> None:
    approaches = approaches_of(records)
    longest = max(approach.length for approach in approaches)
    budgets = sorted(set(setting.budgets or (max(longest // part, 1) for part in (10, 2, 1))))
    made = tables(approaches, budgets, setting)
    for name, rows in made.items():
        write_csv(folder / f"{name}.csv", list(rows[0]), [list(row.values()) for row in rows])
    money = Scaled.fitting([record.npv for record in records], setting.currency)
    with house_style():
        plots = {
            "convergence": [_convergence(*group, money) for group in _groups(approaches).items()],
            "budgets": [_distributions(approaches, budgets, money)],
            "rounds": [_rounds(*group, made["rounds"]) for group in _groups(approaches).items()],
            "plans": [_plan(approach, setting) for approach in approaches],
        }
    page = template("compare.html.j2").render(
        setting=setting,
        approaches=approaches,
        summary=made["summary"],
        budgets=budgets,
        by_budget=np.reshape([row["median"] for row in made["budgets"]], (-1, len(budgets))),
        rounds=[
            made["rounds"][at:][: len(PROCESSORS)]
            for at in range(0, len(made["rounds"]), len(PROCESSORS))
        ],
        money=money,
        titles=BASELINE_TITLES,
        plots=plots,
    )
    write_atomically(folder / "compare.html", page)


def _groups(approaches: list[Approach]) -> dict[str, list[Approach]]:
    """Few enough lines for one plot: all of them, or else each method's in turn."""
    if len(approaches) <= _LINES_IN_ONE_PLOT:
        return {"All approaches": approaches}
    groups: dict[str, list[Approach]] = {}
    for method in dict.fromkeys(approach.labels["method"] for approach in approaches):
        own = [approach for approach in approaches if approach.labels["method"] == method]
        for first in range(0, len(own), len(PALETTE)):
            groups[method + (f", from number {first + 1}" if first else "")] = own[first:][
                : len(PALETTE)
            ]
    return groups


def _convergence(title: str, approaches: list[Approach], money: Scaled) -> Plot:
    axes = new_axes(FULL, "Simulations (count)", f"Best NPV ({money.unit})")
    for approach, colour in zip(approaches, cycle(PALETTE)):
        curves = money(approach.curves(approach.length))
        counts = np.arange(1, approach.length + 1)
        curves[:, [approach.infeasible(count) > 0 for count in counts.tolist()]] = np.nan
        axes.fill_between(
            counts, curves.min(axis=0), curves.max(axis=0), color=colour, alpha=0.15, lw=0
        )
        axes.plot(counts, np.median(curves, axis=0), color=colour, label=approach.name)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return finish(axes, title, "convergence.csv")


def _distributions(approaches: list[Approach], budgets: list[int], money: Scaled) -> Plot:
    figure = Figure(figsize=(FULL[0], 1 + 0.28 * len(approaches)), layout="constrained")
    panels = figure.subplots(1, len(budgets), sharey=True, squeeze=False)[0]
    for axes, budget in zip(panels, budgets, strict=True):
        for row, approach in enumerate(approaches):
            npvs = money(approach.curves(budget)[:, -1])
            axes.plot(npvs, [row] * len(npvs), "o-", color=AFTER, alpha=0.45, ms=5, lw=1)
            axes.plot(np.median(npvs), row, "|", color="black", ms=12)
        axes.set_title(f"After {budget} simulations", size=9)
        axes.set_xlabel(f"NPV ({money.unit})")
    panels[0].set_yticks(range(len(approaches)), [approach.name for approach in approaches])
    panels[0].set_ylim(len(approaches) - 0.5, -0.5)
    return finish(panels[0], "Each trial (dots) and the median (bar)", "budgets.csv")


def _rounds(title: str, approaches: list[Approach], rows: list[Row]) -> Plot:
    axes = new_axes(FULL, "Processors (count)", "Rounds to the end (count)")
    for approach, colour in zip(approaches, cycle(PALETTE)):
        own = [row["to_end"] for row in rows if approach.labels.items() <= row.items()]
        axes.semilogy(own, "o-", color=colour, label=approach.name)
    axes.set_xticks(range(len(PROCESSORS)), [str(count or "unlimited") for count in PROCESSORS])
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("")
    axes.set_ylim(bottom=1)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return finish(axes, title, "rounds.csv")


def _plan(approach: Approach, setting: Setting) -> Plot:
    """The plan of the median trial: a row of shades for each well stays legible with many."""
    trial = sorted(approach.trials, key=lambda trial: trial.npv)[len(approach.trials) // 2]
    wells = setting.wells
    plan = floats(trial.plan)
    shares = [100 * (plan[w.row] - w.low) / (w.high - w.low) for w in wells]
    axes = new_axes((HALF[0], max(1.9, 0.9 + 0.16 * len(wells))), "Time (days)", "")
    mesh = axes.pcolormesh(
        setting.days,
        np.arange(len(wells) + 1),
        shares,
        cmap="Blues",
        vmin=0,
        vmax=100,
        lw=0.3,
        edgecolors="face",
    )
    axes.figure.colorbar(mesh, label="Target (% of range)")
    axes.set_yticks(np.arange(len(wells)) + 0.5, [well.name for well in wells], size=8)
    axes.invert_yaxis()
    axes.grid(False)
    title = f"{approach.name}, seed {trial.seed}: nervousness {trial.nervousness:.2f}"
    return finish(axes, title, "plans.csv")
