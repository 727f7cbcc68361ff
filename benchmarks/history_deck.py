"""A generated waterflood with a monthly history, and a study of its next years."""

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

_CELL_VOLUME, _POROSITY = 25 * 25 * 4, 0.2
_YEARLY_SHARE = 0.05
"""Of the pore volume, that is produced and injected."""

_DECK = """RUNSPEC
DIMENS
{nx} {ny} {nz} /
OIL
WATER
METRIC
UNIFOUT
START
1 JAN 2020 /
WELLDIMS
6 {nz} 2 6 /
GRID
DX
{count}*25 /
DY
{count}*25 /
DZ
{count}*4 /
TOPS
{columns}*2000 /
PORO
{count}*{porosity} /
PERMX
{permeability}
/
COPY
PERMX PERMY /
PERMX PERMZ /
/
MULTIPLY
PERMZ 0.1 /
/
PROPS
DENSITY
870 1020 1 /
PVTW
200 1.01 4.5e-5 0.5 0 /
PVCDO
200 1.1 1.2e-4 4 0 /
ROCK
200 5e-5 /
SWOF
0.2 0 1 0
0.35 0.04 0.5 0
0.5 0.15 0.18 0
0.65 0.34 0.03 0
0.8 0.6 0 0
1 1 0 0 /
SOLUTION
EQUIL
2000 200 2500 0 /
SUMMARY
FOPT
FWPT
FWIT
SCHEDULE
WELSPECS
{heads}
/
COMPDAT
'*' 2* 1 {nz} OPEN 2* 0.2 /
/
{history}
WCONPROD
'P*' OPEN LRAT 3* {rate} 1* 120 /
/
WCONINJE
'I*' WATER OPEN RATE {injection} 1* 300 /
/
TSTEP
16*180 /
END
"""
_STUDY = """format_version = 2
deck = "HISTORY.DATA"
horizon = {{ days = 2880, report_steps = 16 }}
wells."P*" = {{ mode = "LRAT", min = 0, max = {most}, initial = "deck" }}
wells."I*" = {{ mode = "RATE", min = 0, max = {most_injected}, initial = "deck" }}
economics = {{ oil = 400, water_production = 60, water_injection = 30, discount_rate = 0.08 }}
[optimizer]
max_steps = 4
"""


def write_history_deck(
    folder: Path, shape: tuple[int, int, int] = (50, 50, 6), months: int = 80, seed: int = 0
) -> Path:
    """Returns its study, whose last section is [optimizer]."""
    generator, (nx, ny, nz) = np.random.default_rng(seed), shape
    field = gaussian_filter(generator.normal(size=shape[::-1]), (0.6, ny / 12, nx / 12))
    permeability = 300 * np.exp((field - field.mean()) / field.std()).ravel()
    rate = round(_YEARLY_SHARE * nx * ny * nz * _CELL_VOLUME * _POROSITY / 365 / 4)
    places = {"P1": (1, 1), "P2": (9, 1), "P3": (1, 9), "P4": (9, 9), "I1": (4, 5), "I2": (7, 5)}
    heads = (
        f"{name} G {i * nx // 10} {j * ny // 10} 1* {'OIL' if name[0] == 'P' else 'WATER'} /"
        for name, (i, j) in places.items()
    )
    history = (_month(rate * generator.uniform(0.7, 1.3, 4)) for _ in range(months))
    deck = _DECK.format(
        **{"nx": nx, "ny": ny, "nz": nz, "count": nx * ny * nz, "columns": nx * ny},
        porosity=_POROSITY,
        permeability="\n".join(f"{value:.4g}" for value in permeability),
        heads="\n".join(heads),
        history="\n".join(history),
        rate=rate,
        injection=round(2.1 * rate),
    )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "HISTORY.DATA").write_text(deck)
    (study := folder / "study.toml").write_text(
        _STUDY.format(most=2 * rate, most_injected=4 * rate)
    )
    return study


def _month(rates: np.ndarray) -> str:
    producers = (f"P{at} OPEN LRAT {rate:.0f} 0 0 /" for at, rate in enumerate(rates, start=1))
    injectors = f"'I*' WATER OPEN {0.53 * rates.sum():.0f} /"
    return "\n".join(["WCONHIST", *producers, "/", "WCONINJH", injectors, "/", "TSTEP", "30 /"])
