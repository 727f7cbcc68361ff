"""`wellopt report`: a run's page, from the files in its folder."""

from pathlib import Path

from pipeline.errors import InputError
from pipeline.own_files import guarded
from pipeline.results.manifest import Manifest
from pipeline.results.report import ReportData
from pipeline.runs.folder import MANIFEST

REPORT_DATA = "report.json"


def write_report(folder: Path) -> Path:
    from pipeline.reporting.run_page import write_run_page  # matplotlib takes a second to load

    if not (folder / REPORT_DATA).is_file():
        raise InputError(
            f"{folder}: holds no run, or none that has simulated its initial plan yet."
        )
    manifest = Manifest.read(folder / MANIFEST)
    with guarded(folder):
        return write_run_page(folder, ReportData.read(folder / REPORT_DATA), manifest)
