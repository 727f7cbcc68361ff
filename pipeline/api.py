"""The commands as functions. Each raises `InputError` or `SimulationError` when it fails."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.runs.file_names import SWEEP_PAGE
from pipeline.runs.options import Options
from pipeline.runs.report import write_report
from pipeline.tasks import drive

AnyPath = str | PathLike[str]


def simulate(
    study: AnyPath,
    *,
    controls: AnyPath | None = None,
    engine: str | None = None,
    workers: int | None = None,
    baseline: str | None = None,
) -> dict[str, Any]:
    """Simulate the initial plan, `controls` or a baseline. Returns what `--json` prints."""
    options = Options(Path(study), engine=engine, workers=workers, controls=_path(controls))
    return drive.simulate(options, baseline=baseline).printed()


def run(
    study: AnyPath,
    out: AnyPath,
    *,
    method: str | None = None,
    budget: int | None = None,
    seed: int | None = None,
    controls: AnyPath | None = None,
    engine: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    store: AnyPath | None = None,
    retry_failed: bool = False,
) -> dict[str, Any]:
    """Optimise, or resume. Returns the content of `result.json`."""
    options = Options(
        *(Path(study), Path(out), method, budget, seed, engine, workers, cluster),
        controls=_path(controls),
        store=_path(store),
    )
    return drive.optimize(options, retry_failed=retry_failed).model_dump(mode="json")


def compare(
    study: AnyPath,
    out: AnyPath,
    *,
    methods: Sequence[str] | None = None,
    trials: int | None = None,
    budget: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    store: AnyPath | None = None,
    retry_failed: bool = False,
) -> Path:
    """Run a comparison, or resume it. Returns the path of its page."""
    options = Options(
        *(Path(study), Path(out), None, budget, seed, engine, workers, cluster),
        store=_path(store),
        methods=None if methods is None else tuple(methods),
        trials=trials,
    )
    return drive.compare(options, retry_failed=retry_failed)


def sweep(
    study: AnyPath,
    out: AnyPath,
    *,
    vary: str | Mapping[str, Iterable[float]],
    method: str | None = None,
    budget: int | None = None,
    seed: int | None = None,
    controls: AnyPath | None = None,
    engine: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    store: AnyPath | None = None,
    retry_failed: bool = False,
) -> Path:
    """Optimise at each value of one key, or resume. Returns the path of the page.

    `vary` is "economics.oil=300,400", or {"economics.oil": [300, 400]}.
    """
    if not isinstance(vary, str):
        if len(vary) != 1:
            raise InputError(f"vary: give one key with its values, not {len(vary)} keys.")
        ((key, values),) = vary.items()
        vary = f"{key}={','.join(map(str, values))}"
    options = Options(
        *(Path(study), Path(out), method, budget, seed, engine, workers, cluster),
        controls=_path(controls),
        store=_path(store),
        vary=vary,
    )
    drive.sweep(options, retry_failed=retry_failed)
    return Path(out) / SWEEP_PAGE


def report(out: AnyPath) -> Path:
    """Write a run's `report.html` again, also while it runs. Returns its path."""
    return write_report(Path(out))


def _path(path: AnyPath | None) -> Path | None:
    return None if path is None else Path(path)
