"""Oil saturation at the end of a run, seen from above."""

from pathlib import Path
from typing import Any

import numpy as np
import resfo


def oil_saturation_map(stem: Path) -> list[list[float | None]] | None:
    """The pore-volume mean of each column of cells, by row J; None where Flow wrote no state."""
    try:
        model = _arrays(stem.with_suffix(".INIT"), ("INTEHEAD", "PORV"), last=False)
        state = _arrays(stem.with_suffix(".UNRST"), ("SWAT", "SGAS", "SSOL"), last=True)
        nx, ny, nz = model["INTEHEAD"][8:11]
        pores = np.array(model["PORV"], dtype=np.float64)
        oil = np.zeros_like(pores)
        oil[pores > 0] = 1 - sum(state.values())
        oil_volume, volume = (
            cells.reshape(nz, ny, nx).sum(axis=0) for cells in (oil * pores, pores)
        )
    except (OSError, KeyError, ValueError):
        return None
    return [
        [round(float(o / v), 4) if v > 0 else None for o, v in zip(*row, strict=True)]
        for row in zip(oil_volume, volume, strict=True)
    ]


def _arrays(path: Path, names: tuple[str, ...], last: bool) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for entry in resfo.lazy_read(path):
        name = entry.read_keyword().strip()
        if name in names and (last or name not in arrays):
            arrays[name] = entry.read_array()
    return arrays
