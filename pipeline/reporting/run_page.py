"""`report.html`: one offline page about a run."""

import csv
import json
from pathlib import Path

from pipeline.files import read_text, write_atomically
from pipeline.reporting.drawing import house_style
from pipeline.reporting.run_plots import RunPlots, part_name
from pipeline.resources import template
from pipeline.results.manifest import Manifest
from pipeline.results.report import ReportData
from pipeline.results.verdict import (
    BASELINE_TITLES,
    foremost_warnings,
    is_below_baseline,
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
            "drilling": plots.drilling(),
            "field": plots.field(),
            "gain": plots.gain(),
            "search": plots.search(history),
            "maps": plots.maps(),
            "realizations": plots.realizations(),
            "constraints": plots.constraints(),
        }
    page = template("report.html.j2").render(
        data=data,
        result=data.result,
        manifest=manifest,
        study=json.dumps(manifest.study, indent=1, ensure_ascii=False),
        plots=drawn,
        crowded=plots.crowded,
        part_name=part_name,
        foremost=foremost_warnings(data.result),
        verdict=verdict(data.result),
        below=is_below_baseline(data.result),
        measured_from=measured_from,
        sample_text=sample_text,
        titles=BASELINE_TITLES,
    )
    write_atomically(folder / "report.html", page)
    return folder / "report.html"
