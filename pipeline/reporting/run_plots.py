"""The plots of a run's report. Each writes the table behind it."""

from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pipeline.errors import counted
from pipeline.files import write_csv
from pipeline.reporting.decision_plots import on_ladder, timeline
from pipeline.reporting.drawing import (
    ACCENT,
    AFTER,
    BEFORE,
    FULL,
    GOOD,
    HALF,
    THIRD,
    Plot,
    Scaled,
    finish,
    floats,
    new_axes,
    steps,
)
from pipeline.reporting.placement_plots import plan_view, section, section_rows
from pipeline.results.report import ReportData, WellSeries
from pipeline.results.result import CoarseUse, Drilled, EnsembleGain
from pipeline.results.verdict import measured_from

DATA_FOLDER = "report_data"
PART_NAMES = {
    "oil": "Oil revenue",
    "gas": "Gas revenue",
    "water_production": "Water handling",
    "water_injection": "Water injection",
    "gas_injection": "Gas injection",
    "adjustments": "Adjustments",
    "open_wells": "Operating wells",
}
_FLOWS = ("Oil produced", "Gas produced", "Water produced", "Water injected", "Gas injected")
_DAYS = "Time (days)"


def part_name(key: str) -> str:
    """A priced vector keeps its own, in capital letters."""
    return PART_NAMES.get(key, key.replace("_", " ").capitalize() if key.islower() else key)


class RunPlots:
    def __init__(self, folder: Path, data: ReportData) -> None:
        self.folder, self.data = folder, data
        self.days, self.result, self.currency = data.days, data.result, data.currency
        self.crowded = len(data.locations) > 12
        """Whether the well names need a map as wide as the page."""
        self.start, self.start_npv = measured_from(data.result)
        self.reference = "baseline" if data.result.baseline else "before"
        self.lines = {
            self.reference: (self.start.removeprefix("the "), BEFORE),
            "after": ("best plan", AFTER),
        }
        """The label and colour of the two ways to run the field that the plots compare."""
        self.periods = list(zip(self.days, self.days[1:], strict=False))

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
        write_csv(self.folder / DATA_FOLDER / f"{name}.csv", header, rows)
        return f"{DATA_FOLDER}/{name}.csv"

    def by_step(self, *series: Sequence[object]) -> list[tuple[object, ...]]:
        return [(*period, *values) for period, *values in zip(self.periods, *series, strict=True)]

    def wells(self) -> list[Plot]:
        keys, wells = ("initial", "target", "delivered", "pressure"), self.data.wells
        rows = [
            (well.name, well.mode, *row)
            for well in wells
            for row in self.by_step(*(getattr(well, key) for key in keys))
        ]
        table = self.table("wells", ("well", "mode", "start_day", "end_day", *keys), rows)
        return [self._well(well, table) for well in wells]

    def decisions(self) -> list[Plot]:
        """Those on the ladder, besides the wells' targets."""
        kinds = dict.fromkeys(one.kind for one in self.data.decisions if not one.steady)
        return [plot for kind in kinds for plot in self._of_kind(kind)]

    def _of_kind(self, kind: str) -> list[Plot]:
        changing = [one for one in self.data.decisions if one.kind == kind and not one.steady]
        rows = [
            (one.name, one.mode, *row)
            for one in changing
            for row in self.by_step(
                one.initial, one.target, one.delivered or [None] * len(one.target)
            )
        ]
        header = ("mode", "start_day", "end_day", "initial", "target", "delivered")
        table = self.table(kind, (changing[0].title.lower(), *header), rows)
        return [on_ladder(one, self.days, table) for one in changing]

    def drilling(self) -> list[Plot]:
        if not (programme := self.result.drilling):
            return []
        rows = [list(one.model_dump().values()) for one in programme]
        table = self.table("drilling", list(Drilled.model_fields), rows)
        return [timeline(programme, self.days[-1], table)]

    def placement(self) -> list[Plot]:
        """The map, and then the sections."""
        plots = []
        for oil in self.data.oil_maps:
            centres = np.mean(oil.outlines, axis=1).round(1).tolist()
            rows = [(*at, one) for at, one in zip(centres, oil.thicknesses, strict=True)]
            table = self.table("oil_column", ("x", "y", "oil_column"), rows)
            plots.append(plan_view(oil, table))
            header = ("well", "distance", "depth", "oil_saturation")
            table = self.table("sections", header, chain(*map(section_rows, oil.sections)))
            plots += [section(one, oil, table) for one in oil.sections]
        return plots

    def _well(self, well: WellSeries, table: str) -> Plot:
        figure = Figure(figsize=THIRD)
        figure.subplots_adjust(left=0.21, right=0.96, top=0.97, bottom=0.15, hspace=0.14)
        rate, pressure = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        delivered = np.repeat(floats(well.delivered), 2)
        rate.fill_between(np.repeat(self.days, 2)[1:-1], delivered, color=AFTER, alpha=0.2, lw=0)
        steps(pressure, self.days, well.pressure, color=ACCENT, lw=1.2)
        controlled = pressure if well.mode == "BHP" else rate
        steps(controlled, self.days, well.initial, color=BEFORE, ls="--", lw=1)
        steps(controlled, self.days, well.target, color=AFTER, lw=1.6)
        pressures = floats(well.pressure)
        # A limit that is never approached would flatten the curve.
        if well.bhp_limit and well.bhp_limit < 3 * np.nanmax(pressures, initial=0):
            pressure.axhline(well.bhp_limit, color=ACCENT, ls=":", lw=1)
        top = rate.get_ylim()[1]
        rate.set(ylabel=f"Rate ({well.rate_unit})", ylim=(-0.03 * top, 1.05 * top))
        pressure.set(ylabel=f"BHP ({self.data.units.pressure})", xlabel=_DAYS)
        rate.yaxis.set_major_locator(MaxNLocator(4))
        pressure.yaxis.set_major_locator(MaxNLocator(3))
        role = f"{well.injects} injector" if well.injects else "producer"
        return finish(rate, f"{well.name}: {role} on {well.mode}", table)

    def field(self) -> list[Plot]:
        rates = {
            when: floats(volumes) / np.diff(self.days) for when, volumes in self.data.field.items()
        }
        cash = {when: np.cumsum([0, *flow]) for when, flow in self.data.cash.items()}
        columns = {
            f"{flow.lower().replace(' ', '_')}_per_day_{when}": rates[when][row].tolist()
            for row, flow in enumerate(_FLOWS)
            for when in rates
        } | {f"cumulative_cash_{when}": total[1:].tolist() for when, total in cash.items()}
        table = self.table(
            "field", ("start_day", "end_day", *columns), self.by_step(*columns.values())
        )
        plots = []
        for row, flow in enumerate(_FLOWS):
            both = [rates[when][row] for when in self.lines]
            if np.abs(both).max() > 1e-6 * max(rate.max() for rate in rates.values()):
                unit = self.data.units.gas if "Gas" in flow else self.data.units.liquid
                scaled = Scaled.fitting(both, f"{unit}/d")
                axes = new_axes(HALF, _DAYS, f"Rate ({scaled.unit})")
                for when, (label, colour) in self.lines.items():
                    steps(axes, self.days, scaled(rates[when][row]), color=colour, label=label)
                axes.set_ylim(0, 1.08 * scaled(both).max())
                axes.legend()
                plots.append(finish(axes, flow, table))
        money = Scaled.fitting(list(cash.values()), self.currency)
        axes = new_axes(HALF, _DAYS, f"Discounted cash ({money.unit})")
        for when, (label, colour) in self.lines.items():
            axes.plot(self.days, money(cash[when]), color=colour, label=label)
        axes.legend()
        return [*plots, finish(axes, "Cumulative cash flow", table)]

    def gain(self) -> Plot:
        over_baseline = self.result.gain_over_baseline_parts or {}
        rows = [(key, gain, over_baseline.get(key)) for key, gain in self.result.gain_parts.items()]
        table = self.table("gain", ("part", "gain", "gain_over_baseline"), rows)
        parts = over_baseline or self.result.gain_parts
        shown = {part_name(key): gain for key, gain in parts.items() if abs(gain) >= 0.5}
        shown["Total gain"] = self.result.npv - self.start_npv
        money = Scaled.fitting(list(shown.values()), self.currency)
        gains = money(list(shown.values()))
        axes = new_axes(HALF, f"Change in NPV ({money.unit})", "")
        colours = [*(GOOD if gain > 0 else ACCENT for gain in gains[:-1]), AFTER]
        axes.barh(list(shown), gains, color=colours, height=0.6)
        axes.axvline(0, color="black", lw=0.8)
        axes.invert_yaxis()
        return finish(axes, f"Change in NPV by cause, from {self.start}", table)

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

    def maps(self) -> list[Plot]:
        maps = {when: floats(cells) for when, cells in self.data.maps.items() if cells}
        if len(maps) < 2:
            return []
        cells = [
            (i + 1, j + 1, before, float(maps["after"][j, i]))
            for (j, i), before in zip(
                np.ndindex(maps["before"].shape), maps["before"].ravel().tolist(), strict=True
            )
            if not np.isnan(before)
        ]
        table = self.table("oil_saturation", ("i", "j", "before", "after"), cells)
        limits = {"vmin": np.nanmin(list(maps.values())), "vmax": np.nanmax(list(maps.values()))}
        return [self._map(when, saturation, limits, table) for when, saturation in maps.items()]

    def _map(self, when: str, saturation: Any, limits: dict[str, Any], table: str) -> Plot:
        ny, nx = saturation.shape
        undrilled = {one.well for one in self.result.drilling or () if not one.rig}
        locations = [
            one for one in self.data.locations if when == "before" or one.name not in undrilled
        ]
        axes = new_axes((10.0, 6.0) if self.crowded else (5.0, 4.2), "I (cells)", "J (cells)")
        extent = (0.5, nx + 0.5, ny + 0.5, 0.5)
        image = axes.imshow(
            saturation, "YlGn", extent=extent, interpolation="none", aspect="auto", **limits
        )
        axes.figure.colorbar(image, label="Oil saturation (fraction)")
        axes.grid(False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True))
        placed = {one.well: one.cell for one in self.result.placement if when == "after"}
        for well in locations:
            i, j = placed.get(well.name, well.cell)
            style = (
                {"marker": "v", "mfc": AFTER} if well.injects else {"marker": "o", "mfc": "black"}
            )
            axes.plot(i, j, mec="white", ms=7, clip_on=False, **style)  # type: ignore[arg-type]
            axes.annotate(
                well.name,
                (i, j),
                (6 if i < 0.75 * nx else -6, 0),
                textcoords="offset points",
                ha="left" if i < 0.75 * nx else "right",
                va="center",
                size=7.5,
                bbox={"fc": "white", "alpha": 0.75, "lw": 0, "pad": 0.6},
            )
        return finish(axes, f"With the {'initial' if when == 'before' else 'best'} plan", table)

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

    def constraints(self) -> list[Plot]:
        plots, keys = [], ("before", "after", "slack")
        for number, limit in enumerate(self.data.constraints, start=1):
            rows = self.by_step(*(getattr(limit, key) for key in keys))
            table = self.table(f"constraint_{number}", ("start_day", "end_day", *keys), rows)
            axes = new_axes(HALF, _DAYS, f"Value ({limit.unit})")
            steps(axes, self.days, limit.before, color=BEFORE, label="initial plan")
            steps(axes, self.days, limit.after, color=AFTER, label="best plan")
            axes.hlines(limit.bounds, self.days[0], self.days[-1], ACCENT, ":", label="limit")
            for at, span in enumerate(limit.binds):
                axes.axvspan(*span, color=ACCENT, alpha=0.1, lw=0, label="_" * at + "binds")
            axes.margins(y=0.15)
            axes.legend()
            slack = round(float(np.nanmin(floats(limit.slack), initial=np.inf)), 4) + 0.0
            title = f"{limit.label}: {limit.rule}; least slack {slack:,g} {limit.unit}"
            plots.append(finish(axes, title, table))
        return plots
