"""Volumes per report step, from Flow's summary files."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import resfo
from numpy.typing import NDArray

from pipeline.deck.case import Case
from pipeline.deck.vectors import FIELD_TOTALS, NAME_LENGTH, WELL_RATES, WELL_TOTALS, Vector
from pipeline.errors import suggestion
from pipeline.flow.log import given_up
from pipeline.flow.volumes import Volumes
from pipeline.plan.values import Floats, Integers

FLOAT32_RESOLUTION = 2e-7


class SummaryError(Exception):
    """The summary does not show a simulation that reached the end with finite totals."""


def not_written(vector: Vector) -> str:
    return f"Flow does not write {vector} for this deck."


def read_volumes(stem: Path, case: Case, log: str) -> Volumes:
    from resdata.summary import Summary

    try:
        summary = Summary(f"{stem}.SMSPEC", include_restart=False, lazy_load=False)
        known = set(summary.keys())
        days = np.array(summary.numpy_vector("TIME"), dtype=np.float64)
    except (OSError, ValueError, KeyError):
        raise SummaryError("Flow wrote no readable summary") from None
    if missing := set(FIELD_TOTALS) - known:
        raise SummaryError(f"the summary lacks {', '.join(sorted(missing))}")

    numbered = _numbered_vectors(stem, case.vectors)
    for own in case.vectors:
        if own not in numbered and str(replace(own, name=own.name[:NAME_LENGTH])) not in known:
            raise SummaryError(f"{not_written(own)} {suggestion(str(own), sorted(known))}")

    keywords = [one.keyword for own in case.vectors for one in (own, own.rate) if one]
    namesakes = _vectors_of_namesakes(stem, case.well_names, keywords)

    def vector(key: str, well: str = "") -> Floats:
        if (key, well) in namesakes:
            return namesakes[key, well]
        name = f"{key}:{well[:NAME_LENGTH]}" if well else key
        return np.array(summary.numpy_vector(name), dtype=np.float64) if name in known else 0 * days

    def of_wells(keys: tuple[str, ...]) -> Floats:
        return np.array([[vector(key, well) for well in case.well_names] for key in keys])

    ends = _rows_at_report_times(days, case)
    lengths = np.diff(days, prepend=case.first_day)
    rates = of_wells(WELL_RATES)
    field_rates = np.array([vector(f"{key[:-1]}R") for key in FIELD_TOTALS])
    well_rates = rates[[WELL_RATES.index(f"{key[:-1]}R") for key in WELL_TOTALS]]

    def per_step(totals: Floats, rates: Floats | None = None) -> Floats:
        # No row gives the totals where Flow begins, and after a restart they are not zero.
        before = np.zeros(totals.shape[:-1])
        if case.is_restart_deck and rates is not None:
            before = totals[..., 0] - rates[..., 0] * lengths[0]
        return np.diff(np.concatenate([before[..., None], totals], axis=-1)[..., ends + 1])

    def mean_per_step(rates: Floats) -> Floats:
        return np.nan_to_num(
            per_step(np.cumsum(rates * lengths, axis=-1)) / per_step(days - case.first_day)
        )

    def series(own: Vector) -> Floats:
        if own in numbered:
            return numbered[own]
        key = str(replace(own, name=own.name[:NAME_LENGTH]))
        return vector(own.keyword, own.name) if own.keyword[0] == "W" else vector(key)

    def statistics(own: Vector) -> list[Floats]:
        values = series(own)
        if not np.isfinite(values).all():
            raise SummaryError(f"the summary's {own} is not finite")
        met = np.where(own.is_well_pressure & (values == 0), np.nan, values)[: ends[-1] + 1]
        extremes = [extreme.reduceat(met, ends[:-1] + 1) for extreme in (np.fmin, np.fmax)]
        # Only a total's rate tells its value where Flow begins. Else the first row stands in.
        first = values[0] if case.is_restart_deck or not own.is_total else 0
        rise = per_step(values, series(rate)) if (rate := own.rate) else per_step(values - first)
        return [mean_per_step(values), *extremes, rise]

    field = per_step(np.array([vector(key) for key in FIELD_TOTALS]), field_rates)
    if not np.isfinite(field).all():
        raise SummaryError("the summary has totals that are not finite")
    pressure = of_wells(("WBHP",))[0, :, : ends[-1] + 1]
    pressures = [
        pressure[:, ends[1:]],
        *(
            extreme.reduceat(pressure, ends[:-1] + 1, axis=1)
            for extreme in (np.minimum, np.maximum)
        ),
    ]
    volumes = Volumes(
        field,
        mean_per_step(field_rates),
        np.nan_to_num(per_step(of_wells(WELL_TOTALS), well_rates)),
        mean_per_step(rates),
        np.nan_to_num(np.array(pressures)),
        np.array(list(zip(*map(statistics, case.vectors), strict=True))),
    )
    if (lost := given_up(log, case.well_names, case.grid, volumes.flowed)).any():
        volumes = replace(volumes, given_up=lost.astype(np.float64))
    # A result must be the same whether it is fresh or comes from the store.
    return Volumes.from_bytes(volumes.to_bytes())


def _vectors_of_namesakes(
    stem: Path, wells: tuple[str, ...], more: list[str]
) -> dict[tuple[str, str], Floats]:
    """Flow cuts names to eight characters, and resdata then sees one well where there are several.

    Their columns stand in the order of the full names.
    """
    groups: dict[str, list[str]] = {}
    for well in sorted(wells):
        groups.setdefault(well[:NAME_LENGTH], []).append(well)
    if len(groups) == len(wells):
        return {}
    keys, names, _, table = _columns(stem)
    return {
        (key, well): table[:, column]
        for key in (*WELL_TOTALS, *WELL_RATES, "WBHP", *more)
        for short, group in groups.items()
        for well, column in zip(
            group, np.flatnonzero((keys == key) & (names == short)), strict=False
        )
    }


def _numbered_vectors(stem: Path, vectors: tuple[Vector, ...]) -> dict[Vector, Floats]:
    """Those of flows between regions and of completions, whose names resdata does not all know."""
    wanted = [one for own in vectors for one in (own, own.rate) if one]
    wanted = [one for one in wanted if one.is_between_regions or one.is_of_completion]
    if not wanted:
        return {}
    keys, names, numbers, table = _columns(stem)
    found = {}
    for one in wanted:
        if one.is_between_regions:
            source, target = one.numbers
            matches = (keys == one.keyword) & (numbers == source + 2**15 * (target + 10))
        else:
            keyword = f"{one.keyword}{one.numbers[0]:_>3}"
            matches = (keys == keyword) & (names == one.name[:NAME_LENGTH])
        if matches.any():
            found[one] = table[:, matches.argmax()]
    return found


def _columns(stem: Path) -> tuple[NDArray[np.str_], NDArray[np.str_], Integers, Floats]:
    """The keyword, name and number of each column, and a row of values for each time step."""
    header = {name.strip(): np.asarray(array) for name, array in resfo.read(f"{stem}.SMSPEC")}
    keys, names = (np.char.strip(header[name].astype(str)) for name in ("KEYWORDS", "WGNAMES"))
    rows = [array for name, array in resfo.read(f"{stem}.UNSMRY") if name.strip() == "PARAMS"]
    return keys, names, header["NUMS"], np.array(rows, dtype=np.float64)


def _rows_at_report_times(days: Floats, case: Case) -> Integers:
    """The summary's row for each time of the grid; -1 for the time at which Flow begins."""
    times = np.concatenate([[case.first_day], days])
    wanted = case.report_days
    tolerance = FLOAT32_RESOLUTION * wanted + 2 / 86400
    rows = np.abs(times[None, :] - wanted[:, None]).argmin(axis=1)
    if not (np.abs(times[rows] - wanted) <= tolerance).all():
        if times[-1] < wanted[-1]:
            raise SummaryError(f"Flow stopped on day {times[-1]:g} of {wanted[-1]:g}")
        raise SummaryError("the summary's times are not the study's report times")
    return np.asarray(rows - 1, dtype=np.int64)
