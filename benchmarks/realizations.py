"""Generated realisations of the quickstart, for the benchmarks and the tests."""

import re
from pathlib import Path

import numpy as np
from opm.io.ecl_state import EclipseState
from opm.io.parser import Parser
from scipy.ndimage import gaussian_filter

from pipeline.runs.example import copy_example

_SHAPE = 16, 20
_DEVIATION, _SMOOTHING_CELLS = 0.7, 2
"""Of the logarithm of the factor on each cell's permeability."""
_ENSEMBLE = """
[realizations]
replace = "realization-0/PERM.INC"
files = "realization-*/PERM.INC"
"""


def quickstart_ensemble(folder: Path, count: int, seed: int = 0) -> Path:
    """Writes it in `folder`. The study ends in [optimizer], so that keys can be added."""
    study = folder / "study.toml"
    if study.exists():
        return study
    copy_example("quickstart", folder)
    deck, generator = folder / "QUICKSTART.DATA", np.random.default_rng(seed)
    usual = EclipseState(Parser().parse(str(deck))).field_props()["PERMX"] / 9.869233e-16
    for number in range(count):
        noise = gaussian_filter(generator.standard_normal(_SHAPE), _SMOOTHING_CELLS, mode="wrap")
        factors = np.exp(_DEVIATION * noise.ravel() * 2 * np.sqrt(np.pi) * _SMOOTHING_CELLS)
        values = "\n".join(f" {value:.1f}" for value in usual * factors)
        (folder / f"realization-{number}").mkdir()
        (folder / f"realization-{number}/PERM.INC").write_text(f"PERMX\n{values} /\n")
    include = "INCLUDE\n 'realization-0/PERM.INC' /\n"
    deck.write_text(re.sub(r"PERMX\n.*?(?=COPY)", include, deck.read_text(), count=1, flags=re.S))
    study.write_text(study.read_text().replace("\n[optimizer]", f"{_ENSEMBLE}\n[optimizer]"))
    return study
