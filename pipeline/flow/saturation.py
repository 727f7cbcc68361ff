"""Oil saturation at the end of a run, seen from above."""

from pathlib import Path

import numpy as np

from pipeline.flow.cells import read_arrays


def oil_saturation_map(stem: Path) -> list[list[float | None]] | None:
    """The pore-volume mean of each column of cells, by row J; None where Flow wrote no state."""
    try:
        model = read_arrays(stem.with_suffix(".INIT"), ("INTEHEAD", "PORV"))
        state = read_arrays(stem.with_suffix(".UNRST"), ("SWAT", "SGAS", "SSOL"), last=True)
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
