"""The plots of a run's plan, of the field under it, and of its gain."""

from itertools import chain, cycle, groupby
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pipeline.reporting.decision_plots import on_ladder, timeline, zone_strips
from pipeline.reporting.drawing import (
    ACCENT,
    AFTER,
    BEFORE,
    DATE,
    GOOD,
    HALF,
    PALETTE,
    THIRD,
    Plot,
    Scaled,
    finish,
    floats,
    new_axes,
)
from pipeline.reporting.placement_plots import plan_view, section, section_rows
from pipeline.reporting.plot_source import PlotSource
from pipeline.results.report import WellSeries
from pipeline.results.result import Drilled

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


def part_name(key: str) -> str:
    """A priced vector keeps its own, in capital letters."""
    return PART_NAMES.get(key, key.replace("_", " ").capitalize() if key.islower() else key)


def price_name(key: str) -> str:
    names = {"oil": "Oil price", "gas": "Gas price", "adjustments": "Cost of an adjustment"}
    usual = f"Cost of {part_name(key).lower()}" if key.islower() else f"Price of {key}"
    return names.get(key, usual)


class RunPlots(PlotSource):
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
                one.named(one.initial),
                one.named(one.target),
                one.delivered or [None] * len(one.target),
            )
        ]
        header = ("mode", "start_day", "end_day", "initial", "target", "delivered")
        table = self.table(kind, (changing[0].title.lower(), *header), rows)
        return [on_ladder(one, self.calendar, table) for one in changing]

    def zones(self) -> list[Plot]:
        if not (zones := self.data.zones):
            return []
        rows = [(z.name, z.mode, *row) for z in zones for row in self.by_step(z.initial, z.target)]
        table = self.table(
            "zones", ("well", "zone", "start_day", "end_day", "initial", "open"), rows
        )
        by_well = groupby(zones, key=lambda zone: zone.name)
        return [zone_strips(list(own), self.calendar, table) for _, own in by_well]

    def drilling(self) -> list[Plot]:
        if not (programme := self.result.drilling):
            return []
        rows = [list(one.model_dump().values()) for one in programme]
        table = self.table("drilling", list(Drilled.model_fields), rows)
        return [timeline(programme, self.calendar, table)]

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
        figure.subplots_adjust(left=0.21, right=0.94, top=0.97, bottom=0.15, hspace=0.14)
        rate, pressure = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        self.calendar.shade(rate, well.delivered)
        self.calendar.steps(pressure, well.pressure, color=ACCENT, lw=1.2)
        controlled = pressure if well.mode == "BHP" else rate
        self.calendar.steps(controlled, well.initial, color=BEFORE, ls="--", lw=1)
        self.calendar.steps(controlled, well.target, color=AFTER, lw=1.6)
        pressures = floats(well.pressure)
        # A limit that is never approached would flatten the curve.
        if well.bhp_limit and well.bhp_limit < 3 * np.nanmax(pressures, initial=0):
            pressure.axhline(well.bhp_limit, color=ACCENT, ls=":", lw=1)
        top = rate.get_ylim()[1]
        rate.set(ylabel=f"Rate ({well.rate_unit})", ylim=(-0.03 * top, 1.05 * top))
        pressure.set(ylabel=f"BHP ({self.data.units.pressure})", xlabel=DATE)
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
                axes = new_axes(HALF, DATE, f"Rate ({scaled.unit})")
                for when, (label, colour) in self.lines.items():
                    self.calendar.steps(axes, scaled(rates[when][row]), color=colour, label=label)
                axes.set_ylim(0, 1.08 * scaled(both).max())
                axes.legend()
                plots.append(finish(axes, flow, table))
        money = Scaled.fitting(list(cash.values()), self.currency)
        axes = new_axes(HALF, DATE, f"Discounted cash ({money.unit})")
        for when, (label, colour) in self.lines.items():
            axes.plot(self.calendar.at(self.days), money(cash[when]), color=colour, label=label)
        self.calendar.label(axes)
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

    def prices(self) -> list[Plot]:
        if not (effects := self.data.prices):
            return []
        rows = [
            (one.part, *row) for one in effects for row in zip(one.factors, one.gains, strict=True)
        ]
        table = self.table("prices", ("price", "factor", "gain"), rows)
        money = Scaled.fitting([one.gains for one in effects], self.currency)
        axes = new_axes(HALF, "Change in the price (%)", f"Gain ({money.unit})")
        for one, colour in zip(effects, cycle(PALETTE)):
            changes = 100 * (floats(one.factors) - 1)
            axes.plot(changes, money(one.gains), color=colour, label=price_name(one.part))
        axes.axhline(0, color="black", lw=0.8)
        axes.legend()
        return [finish(axes, f"Gain over {self.start} at other prices", table)]

    def constraints(self) -> list[Plot]:
        plots, keys = [], ("before", "after", "slack")
        for number, limit in enumerate(self.data.constraints, start=1):
            rows = self.by_step(*(getattr(limit, key) for key in keys))
            table = self.table(f"constraint_{number}", ("start_day", "end_day", *keys), rows)
            axes = new_axes(HALF, DATE, f"Value ({limit.unit})")
            self.calendar.steps(axes, limit.before, color=BEFORE, label="initial plan")
            self.calendar.steps(axes, limit.after, color=AFTER, label="best plan")
            axes.hlines(limit.bounds, *axes.get_xlim(), ACCENT, ":", label="limit")
            for at, span in enumerate(limit.binds):
                style: dict[str, Any] = {"color": ACCENT, "alpha": 0.1, "lw": 0}
                axes.axvspan(*self.calendar.at(span), label="_" * at + "binds", **style)
            axes.margins(y=0.15)
            axes.legend()
            slack = round(float(np.nanmin(floats(limit.slack), initial=np.inf)), 4) + 0.0
            title = f"{limit.label}: {limit.rule}; least slack {slack:,g} {limit.unit}"
            plots.append(finish(axes, title, table))
        return plots
