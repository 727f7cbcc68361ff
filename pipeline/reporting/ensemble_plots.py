"""The plots of a run's spread over its realisations."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from pipeline.reporting.drawing import (
    AFTER,
    BEFORE,
    FULL,
    GOOD,
    HALF,
    Plot,
    Scaled,
    finish,
    new_axes,
)
from pipeline.reporting.plot_source import PlotSource
from pipeline.results.result import EnsembleGain


class EnsemblePlots(PlotSource):
    def realizations(self) -> list[Plot]:
        if not (spreads := self.result.realizations):
            return []
        names = sorted(spreads["after"].npv, key=spreads["after"].npv.__getitem__)
        columns = [when for when in ("before", "after", "baseline") if when in spreads]
        rows = [(name, *(spreads[when].npv[name] for when in columns)) for name in names]
        npvs = [[spreads[when].npv[name] for name in names] for when in self.lines]
        money = Scaled.fitting(npvs, self.currency)
        axes = new_axes(
            HALF if self.result.ensemble else FULL,
            "Realisation, from the lowest NPV (rank)",
            f"NPV ({money.unit})",
        )
        ranks = np.arange(1, len(rows) + 1)
        axes.vlines(ranks, *money(npvs), color=BEFORE, lw=0.8)
        for values, (label, colour) in zip(npvs, self.lines.values(), strict=True):
            axes.plot(
                ranks, money(values), "o", color=colour, label=label, ms=3 if len(rows) > 30 else 6
            )
        if len(rows) <= 5:
            axes.set_xticks(ranks, names)
        axes.set_xlim(0.5, len(rows) + 0.5)
        axes.legend()
        table = self.table("realizations", ("realization", *columns), rows)
        gains = [self._gains(self.result.ensemble)] if self.result.ensemble else []
        return [finish(axes, "NPV in each realisation", table), *gains]

    def _gains(self, ensemble: EnsembleGain) -> Plot:
        ranked = sorted(ensemble.gains.items(), key=lambda pair: pair[1])
        rows = [(name, gain, name not in ensemble.unused_names) for name, gain in ranked]
        _, gains, used = map(np.array, zip(*rows, strict=True))
        money, ranks = Scaled.fitting(gains, self.currency), np.arange(1, len(rows) + 1)
        axes = new_axes(HALF, "Realisation, from the lowest gain (rank)", f"Gain ({money.unit})")
        for own, label, colour in ((used, "used by the search", AFTER), (~used, "not used", GOOD)):
            if own.any():
                axes.bar(ranks[own], money(gains[own]), color=colour, label=label)
        axes.axhline(0, color=BEFORE, lw=0.8)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.legend()
        table = self.table("realization_gains", ("realization", "gain", "used"), rows)
        return finish(axes, f"Gain over {self.start} in each", table)
