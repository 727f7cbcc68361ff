"""The plots of how a run's search went."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pipeline.errors import counted
from pipeline.reporting.drawing import (
    ACCENT,
    AFTER,
    BEFORE,
    GOOD,
    HALF,
    Plot,
    Scaled,
    finish,
    floats,
    new_axes,
)
from pipeline.reporting.plot_source import PlotSource
from pipeline.results.result import CoarseUse


class SearchPlots(PlotSource):
    def search(self, history: list[dict[str, str]]) -> list[Plot]:
        counts = np.arange(1, len(history) + 1)
        best = floats([row["best_npv"] for row in history])
        money = Scaled.fitting(best, self.currency)
        axes = new_axes(
            HALF,
            f"{'Plans' if self.result.realizations else 'Simulations'} (count)",
            f"NPV ({money.unit})",
        )
        tried = money([row["npv"] or None for row in history])
        axes.plot(
            counts,
            tried,
            ".",
            color=BEFORE,
            ms=2 if len(counts) > 50 else 6,
            label="tried",
            rasterized=len(counts) > 2000,
        )
        axes.plot(counts, money(best), color=AFTER, drawstyle="steps-post", label="best so far")
        self._mark_baseline(axes, money)
        low, high = money([min(best.min(), self.start_npv), max(best.max(), self.start_npv)])
        span = high - low or abs(high) / 10 or 1
        axes.set_ylim(low - 0.25 * span, high + 0.3 * span)
        scales = [row["steps"] for row in history]
        for label in dict.fromkeys(scales):
            axes.axvline(scales.index(label) + 1, color=ACCENT, lw=0.8, ls=":")
            axes.annotate(
                counted(int(label), "step"),
                (scales.index(label) + 1, 1),
                (2, 0),
                xycoords=("data", "axes fraction"),
                textcoords="offset points",
                rotation=90,
                va="top",
                size=7.5,
                color=ACCENT,
            )
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.legend(loc="lower right", frameon=True)
        use = self.result.coarse_model
        beside = self._both_ways(use) if use and use.both_ways else self._by_steps(money)
        return [finish(axes, "NPV against simulations", "history.csv"), beside]

    def _both_ways(self, use: CoarseUse) -> Plot:
        rows = [(plan.simulation, plan.coarse_npv, plan.npv) for plan in use.both_ways]
        money = Scaled.fitting([row[1:] for row in rows], self.currency)
        coarse, full = money([row[1:] for row in rows]).T
        axes = new_axes(
            HALF, f"On the coarse model ({money.unit})", f"On the full deck ({money.unit})"
        )
        axes.plot(coarse[1:], full[1:], "o", color=AFTER, ms=4, label="later plans")
        axes.plot(coarse[:1], full[:1], "s", color=BEFORE, label="initial plan")
        axes.axline((coarse[0], full[0]), slope=1, color=BEFORE, ls=":", label="equal gains")
        axes.legend(loc="upper left")
        axes.margins(0.1)
        table = self.table("coarse", ("simulation", "coarse_npv", "npv"), rows)
        return finish(axes, "NPV of the plans simulated both ways", table)

    def _by_steps(self, money: Scaled) -> Plot:
        rows = [("initial", self.result.initial_npv)]
        rows += [(str(scale.steps), scale.npv) for scale in self.result.scales]
        labels, npvs = zip(*rows, strict=True)
        axes = new_axes(HALF, "Control steps per well (count)", f"NPV ({money.unit})")
        axes.plot(money(npvs), "o-", color=AFTER)
        for position, npv in enumerate(money(npvs)):
            axes.annotate(
                f"{npv:.4g}", (position, npv), (-3, 6), textcoords="offset points", ha="right"
            )
        axes.set_xticks(range(len(labels)), labels)
        if self._mark_baseline(axes, money):
            axes.legend(loc="lower right")
        axes.margins(0.15)
        return finish(
            axes, "NPV against control steps", self.table("scales", ("steps", "npv"), rows)
        )

    def _mark_baseline(self, axes: Axes, money: Scaled) -> bool:
        if self.result.baseline:
            label = self.lines[self.reference][0]
            axes.axhline(self.start_npv / money.factor, color=GOOD, ls="--", lw=1, label=label)
        return self.result.baseline is not None
