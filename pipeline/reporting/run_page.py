"""`report.html`: one offline page about a run."""

import csv
import json
from functools import partial
from pathlib import Path

from pipeline.files import read_text, write_atomically
from pipeline.reporting.drawing import house_style
from pipeline.reporting.ensemble_plots import EnsemblePlots
from pipeline.reporting.map_plots import MapPlots
from pipeline.reporting.run_plots import RunPlots, part_name, price_name
from pipeline.reporting.search_plots import SearchPlots
from pipeline.resources import template
from pipeline.results.earnings import BREACH_NOTE, earnings_table, rule_settings
from pipeline.results.manifest import Manifest
from pipeline.results.report import ReportData
from pipeline.results.result import SimpleRule
from pipeline.results.verdict import (
    foremost_warnings,
    is_below_baseline,
    leading_figures,
    measured_from,
    sample_text,
    verdict,
)


def write_run_page(folder: Path, data: ReportData, manifest: Manifest) -> Path:
    history = list(csv.DictReader(read_text(folder / "history.csv").splitlines()))
    plots = RunPlots(folder, data)
    with house_style():
        drawn = {
            "wells": plots.wells(),
            "decisions": plots.decisions(),
            "zones": plots.zones(),
            "drilling": plots.drilling(),
            "placement": plots.placement(),
            "field": plots.field(),
            "gain": plots.gain(),
            "prices": plots.prices(),
            "search": SearchPlots(folder, data).search(history),
            "maps": MapPlots(folder, data).maps(),
            "realizations": EnsemblePlots(folder, data).realizations(),
            "constraints": plots.constraints(),
        }
    page = template("report.html.j2").render(
        data=data,
        result=data.result,
        manifest=manifest,
        study=json.dumps(manifest.study, indent=1, ensure_ascii=False),
        plots=drawn,
        date=plots.calendar.date,
        crowded=plots.crowded,
        part_name=part_name,
        price_name=price_name,
        foremost=foremost_warnings(data.result, data.finished),
        verdict=verdict(data.result),
        below=is_below_baseline(data.result),
        leads_with_finer=leading_figures(data.result) is not data.result,
        measured_from=measured_from,
        sample_text=sample_text,
        earnings=earnings_table(data.result),
        breach_note=BREACH_NOTE,
        rule_settings=rule_settings,
        rule_targets=partial(_rule_targets, data),
    )
    write_atomically(folder / "report.html", page)
    return folder / "report.html"


def _rule_targets(data: ReportData, rule: SimpleRule) -> list[str]:
    """Each distinct target, after the wells and groups that have it."""
    quantities = {one.name: (one.mode, one.unit) for one in data.decisions if not one.steady}
    for well in data.wells:
        unit = data.units.pressure if well.mode == "BHP" else well.rate_unit
        quantities[well.name] = (well.mode, unit)
    names: dict[str, list[str]] = {}
    for name, target in rule.targets.items():
        mode, unit = quantities.get(name, ("", ""))
        names.setdefault(f"{mode} {target:,.10g} {unit}".strip(), []).append(name)
    return [f"{', '.join(own)} at {target}" for target, own in names.items()]
