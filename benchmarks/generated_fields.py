"""A family of small waterfloods that differ in rock, wells, fluids, prices and limits.

The search's constants were chosen on the even numbers. The odd ones are set aside: they are
only for reporting, and nothing may be tuned on them.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from pipeline.plan.values import Floats

TUNING, SET_ASIDE = range(0, 12, 2), range(1, 12, 2)
REPORT_STEPS, BUDGET = 16, 300
CELL, THICKNESS, POROSITY, PRESSURE = 30, 8, 0.22, 220
CONNATE_WATER = RESIDUAL_OIL = 0.2

_WELL_COUNTS = 4, 6, 9, 13, 20, 30
_PATTERNS = "scattered", "line drive", "peripheral"
_LIMITS = None, "sum", None, "water", None


@dataclass(frozen=True)
class Field:
    permeability: Floats
    """By row and column."""
    injectors: list[tuple[int, int]]
    producers: list[tuple[int, int]]
    """The row and column of each."""
    oil_viscosity: float
    days: int
    rate: int
    """The deck's liquid rate for each producer."""
    highest_rate: int
    injection: int | None
    """The deck's rate for each injector. With none, they run at their limit and are left alone."""
    producer_pressure: int
    injector_pressure: int
    prices: tuple[int, int, int]
    """Of oil, produced water and injected water."""
    discount_rate: float
    limit: str | None
    """On the sum of the producers' targets, or on the field's water production."""

    @property
    def most_liquid(self) -> int:
        return round(1.6 * self.rate * len(self.producers))

    @property
    def most_water(self) -> int:
        return self.rate * len(self.producers)


def generated_field(number: int) -> Field:
    generator = np.random.default_rng([2030, number])
    wells = _WELL_COUNTS[number // 2 % len(_WELL_COUNTS)]
    rows = round(np.sqrt(130 + 9 * wells))
    shape = rows, rows + int(generator.integers(0, 5))
    count = max(round(wells * generator.uniform(0.25, 0.45)), 1)
    cells = _well_cells(_PATTERNS[number % len(_PATTERNS)], shape, wells, count, generator)
    days = 120 * int(generator.choice([12, 16, 20]))
    pore_volume = np.prod(shape) * CELL**2 * THICKNESS * POROSITY
    throughput = generator.uniform(0.7, 1.2) * pore_volume / days
    rate = round(throughput / (wells - count))
    return Field(
        permeability=_rock(shape, generator),
        injectors=cells[:count],
        producers=cells[count:],
        oil_viscosity=float(generator.choice([1.5, 3, 6])),
        days=days,
        rate=rate,
        highest_rate=round(rate * generator.uniform(2, 3.5)),
        injection=round(1.1 * throughput / count) if number % 4 >= 2 else None,
        producer_pressure=int(generator.integers(110, 180)),
        injector_pressure=int(generator.integers(245, 300)),
        prices=(400, int(generator.integers(40, 110)), int(generator.integers(15, 50))),
        discount_rate=float(generator.choice([0.05, 0.1, 0.15])),
        limit=_LIMITS[number % len(_LIMITS)],
    )


def write_field(field: Field, folder: Path, version: int = 2) -> Path:
    """The study ends in [optimizer]. Version 1 of its format has no limits on the water cut."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "FIELD.DATA").write_text(f"{model_of(field)}{schedule_of(field)}END\n")
    (study := folder / "study.toml").write_text(_study(field, version))
    return study


def model_of(field: Field) -> str:
    """The deck up to the controls of its wells."""
    (rows, columns), cells = field.permeability.shape, field.permeability.size
    permeability = "\n".join(f" {value:.1f}" for value in field.permeability.ravel())
    table = "\n".join(
        f" {CONNATE_WATER + share * (1 - CONNATE_WATER - RESIDUAL_OIL):.2f}"
        f" {0.6 * share**2:.4f} {(1 - share) ** 2.5:.4f} 0"
        for share in np.linspace(0, 1, 7)
    )
    kinds = ("INJ", field.injectors, "WATER"), ("PRO", field.producers, "OIL")
    wells = "".join(
        f" '{kind}-{number:02}' 'G' {column + 1} {row + 1} 1* {phase} /\n"
        for kind, places, phase in kinds
        for number, (row, column) in enumerate(places, start=1)
    )
    return (
        f"RUNSPEC\nDIMENS\n {columns} {rows} 1 /\nOIL\nWATER\nMETRIC\nTABDIMS\n/\nEQLDIMS\n/\n"
        "WELLDIMS\n 40 1 2 40 /\nSTART\n 1 JAN 2030 /\nUNIFOUT\n"
        f"GRID\nDX\n {cells}*{CELL} /\nDY\n {cells}*{CELL} /\nDZ\n {cells}*{THICKNESS} /\n"
        f"TOPS\n {cells}*2200 /\nPORO\n {cells}*{POROSITY} /\nPERMX\n{permeability} /\n"
        "COPY\n PERMX PERMY /\n PERMX PERMZ /\n/\n"
        f"PROPS\nDENSITY\n 870 1020 1 /\nPVTW\n {PRESSURE} 1.01 4.5e-5 0.5 0 /\n"
        f"PVCDO\n {PRESSURE} 1.1 1.2e-4 {field.oil_viscosity} 0 /\nROCK\n {PRESSURE} 5e-5 /\n"
        f"SWOF\n{table} /\nSOLUTION\nEQUIL\n 2200 {PRESSURE} 2600 0 /\n"
        "SUMMARY\nFOPT\nFWPT\nFWIT\n"
        f"SCHEDULE\nWELSPECS\n{wells}/\nCOMPDAT\n '*' 2* 1 1 OPEN 2* 0.2 /\n/\n"
    )


def schedule_of(
    field: Field, rate: float | None = None, injection: float | None = None, water_cut: float = 0
) -> str:
    """The deck's own, or one with other rates for all wells of a kind and a water-cut limit."""
    injecting = f"RATE {injection or field.injection} 1*" if field.injection else "BHP 2*"
    return (
        f"WCONINJE\n 'INJ-*' WATER OPEN {injecting} {field.injector_pressure} /\n/\n"
        f"WCONPROD\n 'PRO-*' OPEN LRAT 3* {rate or field.rate} 1* {field.producer_pressure} /\n/\n"
        + (f"WECON\n 'PRO-*' 2* {water_cut} 2* WELL /\n/\n" if water_cut else "")
        + f"TSTEP\n {REPORT_STEPS}*{field.days / REPORT_STEPS} /\n"
    )


def _rock(shape: tuple[int, int], generator: np.random.Generator) -> Floats:
    """Log-normal, with up to two permeable channels."""
    noise = gaussian_filter(generator.standard_normal(shape), generator.uniform(1, 3, 2))
    logarithm = np.log(generator.uniform(120, 400)) + generator.uniform(0.5, 1) * (
        (noise - noise.mean()) / noise.std()
    )
    rows, columns = np.indices(shape)
    for _ in range(generator.integers(0, 3)):
        bends = 2 * np.sin(columns / generator.uniform(2, 4) + generator.uniform(0, 6))
        logarithm += 1.8 * (np.abs(rows - generator.uniform(1, shape[0] - 2) - bends) < 1)
    return np.asarray(np.exp(logarithm))


def _well_cells(
    pattern: str, shape: tuple[int, int], wells: int, injectors: int, generator: np.random.Generator
) -> list[tuple[int, int]]:
    """Well spread out, with the injectors first."""
    cells = np.argwhere(np.ones(shape))
    chosen = cells[generator.integers(len(cells), size=1)]
    while len(chosen) < wells:
        apart = np.linalg.norm(cells[:, None] - chosen, axis=2).min(axis=1)
        chosen = np.vstack(
            [chosen, cells[(apart * generator.uniform(0.7, 1, len(cells))).argmax()]]
        )
    order = {
        "scattered": generator.random(wells),
        "line drive": chosen[:, 1],
        "peripheral": -np.linalg.norm(chosen - np.array(shape) / 2, axis=1),
    }[pattern]
    return [(row, column) for row, column in chosen[np.argsort(order, kind="stable")].tolist()]


def _study(field: Field, version: int) -> str:
    def wells(kind: str, mode: str, rate: int, highest: int, pressure: int) -> str:
        start = 'initial = "deck"' if version > 1 else f"initial = {rate}\nbhp_limit = {pressure}"
        return f'[wells."{kind}-*"]\nmode = "{mode}"\nmin = 0\nmax = {highest}\n{start}\n'

    text = f'format_version = {version}\ndeck = "FIELD.DATA"\n'
    text += f"[horizon]\ndays = {field.days}\nreport_steps = {REPORT_STEPS}\n"
    if field.injection:
        text += wells("INJ", "RATE", field.injection, 3 * field.injection, field.injector_pressure)
    text += wells("PRO", "LRAT", field.rate, field.highest_rate, field.producer_pressure)
    if version > 1:
        text += "water_cut_limit = { min = 0.5, max = 1 }\n"
    if field.limit == "sum":
        text += f'[[constraints]]\nwells = "PRO-*"\nmax = {field.most_liquid}\n'
    if field.limit == "water":
        text += f'[[constraints]]\nresult = "FWPR"\nmax = {field.most_water}\n'
    oil, water, injection = field.prices
    return (
        f"{text}[economics]\noil = {oil}\nwater_production = {water}\n"
        f"water_injection = {injection}\ndiscount_rate = {field.discount_rate}\n"
        f"[optimizer]\nmax_steps = 8\nbudget = {BUDGET}\n"
    )
