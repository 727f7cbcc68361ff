"""Transmissibilities between blocks, fitted to how one phase flows through their cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from pipeline.coarse.barriers import barriers, surroundings
from pipeline.coarse.blocks import Blocks, block_means
from pipeline.coarse.completions import Completion
from pipeline.flow.cells import Cells
from pipeline.plan.values import Floats, Integers

_PATTERNS = 12
_FITTED_LIMITS = 1 / 20, 5
"""As multiples of the simple value."""
_TRUST_IN_SIMPLE = 1e-3
"""Its weight, as a share of the median squared difference of pressure. It decides where the
patterns drive no flow."""
_STORAGE = 1e-7
"""Of the total transmissibility. It lets a closed compartment take up what its wells leave."""
_MOST_CELLS = 150_000
"""Beyond this, the pressures take minutes and gigabytes to find, and the simple values stand."""


@dataclass(frozen=True)
class Links:
    """The connections between blocks."""

    pairs: Integers
    """Two rows: the blocks that each link joins."""
    transmissibilities: Floats


def link(cells: Cells, blocks: Blocks, wells: Sequence[Completion]) -> Links:
    ends = blocks.of_cell[cells.pairs]
    crossing = ends[0] != ends[1]
    (first, second), ends = cells.pairs[:, crossing], ends[:, crossing]
    fine = cells.transmissibilities[crossing]
    keys, of_face = np.unique(
        ends.min(axis=0) * blocks.count + ends.max(axis=0), return_inverse=True
    )
    pairs = np.array(np.divmod(keys, blocks.count))
    simple = np.bincount(of_face, _between_centres(cells, blocks)[crossing])
    products, squares = np.zeros((2, len(keys)))
    for pressures in _flow_patterns(cells, wells) if cells.count <= _MOST_CELLS else []:
        flows = fine * (pressures[first] - pressures[second]) * np.sign(ends[1] - ends[0])
        drops = np.subtract(*block_means(cells, blocks.of_cell, pressures)[pairs])
        products += np.bincount(of_face, flows) * drops
        squares += drops**2
    trust = _TRUST_IN_SIMPLE * np.median(squares.tolist() or 0) or 1
    fitted = (products + trust * simple) / (squares + trust)
    return Links(pairs, np.clip(fitted, *np.multiply.outer(_FITTED_LIMITS, simple)))


def _between_centres(cells: Cells, blocks: Blocks) -> Floats:
    """Each connection's transmissibility, in series with the others from one block's centre to
    the next one's. Those are like it, or like its surroundings if it is a barrier."""
    positions, axes, own = cells.positions, cells.axes, cells.transmissibilities
    centres = np.array([block_means(cells, blocks.of_cell, 1.0 * row) for row in positions])
    spans = np.maximum(np.abs(np.subtract(*centres[axes, blocks.of_cell[cells.pairs]])), 1)
    # A numerical aquifer's cell, or the far end of an NNC, may be anywhere in the grid.
    is_far = np.abs(np.diff(positions[1:, cells.pairs], axis=1)).sum(axis=(0, 1)) > 1
    others = np.where(barriers(cells), surroundings(cells), own)
    return np.asarray(own / (1 + ~is_far * (spans - 1) * own / others))


def _flow_patterns(cells: Cells, wells: Sequence[Completion]) -> list[Floats]:
    """Steady pressures for several ways to share the flow among the wells."""
    links = coo_array((cells.transmissibilities, tuple(cells.pairs)), (cells.count, cells.count))
    links = (links + links.T).tocsr()
    totals, shares = links.sum(axis=1), cells.pore_volumes / cells.pore_volumes.sum()
    matrix = (diags_array(totals + _STORAGE * (totals.sum() or 1) * shares) - links).tocsc()
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    intakes = _intakes(cells)
    generator, patterns = np.random.default_rng(0), []
    for _ in range(_PATTERNS):
        sources = np.zeros(cells.count)
        for injects in (True, False):
            alike = [
                well for well in wells if well.injects == injects and intakes[well.cells].any()
            ]
            for well, rate in zip(alike, generator.dirichlet(np.ones(len(alike))), strict=True):
                own = intakes[well.cells]
                sources[well.cells] += (rate if injects else -rate) * own / own.sum()
        patterns.append(factors.solve(sources - sources.sum() * shares))
    return patterns


def _intakes(cells: Cells) -> Floats:
    """In proportion to what a well can take from each cell: its sideways transmissibility."""
    columns = cells.places[cells.pairs] % (cells.shape[1] * cells.shape[2])
    sideways = cells.transmissibilities * (columns[0] != columns[1])
    return np.asarray(np.bincount(cells.pairs.ravel(), np.tile(sideways, 2), cells.count))
