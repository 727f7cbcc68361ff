"""Transmissibilities between blocks, fitted to how one phase flows through their cells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from pipeline.coarse.barriers import barriers, surroundings
from pipeline.coarse.blocks import Blocks, block_means
from pipeline.coarse.completions import Completion
from pipeline.flow.cells import Cells
from pipeline.plan.values import Flags, Floats, Integers

_PATTERNS = 12
_FITTED_LIMITS = 1 / 20, 5
"""As multiples of the simple value."""
_TRUST_IN_SIMPLE = 1e-3
"""Its weight, as a share of the median squared difference of pressure. It decides where the
patterns drive no flow."""
_STORAGE = 1e-7
"""Of the total transmissibility. It lets a closed compartment take up what its wells leave."""
MOST_FITTED_CELLS = 150_000
"""Beyond this, the pressures take minutes and gigabytes to find, and the simple values stand."""
_OVERRATED = 1.5
"""A well's productivity among the blocks over that among the cells. Sound places have up to 1.4."""
_KEPT_RESPONSES = 48


@dataclass(frozen=True)
class Links:
    """The connections between blocks."""

    pairs: Integers
    """Two rows: the blocks that each link joins."""
    transmissibilities: Floats


class Linker:
    """Links any blocks of one grid. It keeps what it has solved, for other layouts of the wells."""

    def __init__(self, cells: Cells) -> None:
        self._cells, self._intakes = cells, _intakes(cells)
        self._shares = cells.pore_volumes / cells.pore_volumes.sum()
        own = cells.transmissibilities
        self._others = np.where(barriers(cells), surroundings(cells), own)
        self._solve = None
        if cells.count <= MOST_FITTED_CELLS:
            self._solve = _solver(Links(cells.pairs, own), self._shares)
        self._response = lru_cache(_KEPT_RESPONSES)(self._response_to)

    def __call__(
        self, blocks: Blocks, wells: Sequence[Completion], moved: Sequence[Completion] = ()
    ) -> Links:
        """The `moved` ones among the `wells` are where the model has not been checked."""
        cells = self._cells
        ends = blocks.of_cell[cells.pairs]
        crossing = ends[0] != ends[1]
        (first, second), ends = cells.pairs[:, crossing], ends[:, crossing]
        fine = cells.transmissibilities[crossing] * np.sign(ends[1] - ends[0])
        keys, of_face = np.unique(
            ends.min(axis=0) * blocks.count + ends.max(axis=0), return_inverse=True
        )
        pairs = np.array(np.divmod(keys, blocks.count))
        simple = np.bincount(of_face, self._between_centres(blocks, crossing))
        products, squares = np.zeros((2, len(keys)))
        for pressures in self._flow_patterns(wells) if self._solve else []:
            flows = fine * (pressures[first] - pressures[second])
            drops = np.subtract(*block_means(cells, blocks.of_cell, pressures)[pairs])
            products += np.bincount(of_face, flows) * drops
            squares += drops**2
        trust = _TRUST_IN_SIMPLE * np.median(squares.tolist() or 0) or 1
        fitted = (products + trust * simple) / (squares + trust)
        links = Links(pairs, np.clip(fitted, *np.multiply.outer(_FITTED_LIMITS, simple)))
        return self._guarded(links, blocks, moved) if self._solve and moved else links

    def _guarded(self, links: Links, blocks: Blocks, wells: Sequence[Completion]) -> Links:
        """Blocks can hide that a well is in a pocket, and a search finds such places. Where one
        flows far more readily among the blocks than among the cells, its links make up for that."""
        shares = np.asarray(np.bincount(blocks.of_cell, self._shares), dtype=np.float64)
        solve, values = _solver(links, shares), links.transmissibilities.copy()
        for well in (well for well in wells if self._intakes[well.cells].any()):
            sources = self._sources(well.cells) - self._shares
            among_cells = sources @ self._response(well.cells.tobytes())
            gathered = np.asarray(np.bincount(blocks.of_cell, sources), dtype=np.float64)
            among_blocks = gathered @ solve(gathered)
            outward = np.isin(links.pairs, blocks.of_cell[well.cells]).sum(axis=0) == 1
            if among_cells > _OVERRATED * among_blocks:
                values[outward] /= 1 + (among_cells - among_blocks) * values[outward].sum()
        return Links(links.pairs, values)

    def _between_centres(self, blocks: Blocks, crossing: Flags) -> Floats:
        """Each connection's transmissibility, in series with the others from one block's centre to
        the next one's. Those are like it, or like its surroundings if it is a barrier."""
        cells, pairs = self._cells, self._cells.pairs[:, crossing]
        positions, own = cells.positions, cells.transmissibilities[crossing]
        centres = np.array([block_means(cells, blocks.of_cell, 1.0 * row) for row in positions])
        spans = np.abs(np.subtract(*centres[cells.axes[crossing], blocks.of_cell[pairs]]))
        # A numerical aquifer's cell, or the far end of an NNC, may be anywhere in the grid.
        is_far = np.abs(np.diff(positions[1:, pairs], axis=1)).sum(axis=(0, 1)) > 1
        between = ~is_far * (np.maximum(spans, 1) - 1)
        return np.asarray(own / (1 + between * own / self._others[crossing]))

    def _flow_patterns(self, wells: Sequence[Completion]) -> Floats:
        """Steady pressures for several ways to share the flow among the wells."""
        wells = [well for well in wells if self._intakes[well.cells].any()]
        injects = np.array([well.injects for well in wells], dtype=bool)
        generator, rates = np.random.default_rng(0), np.zeros((_PATTERNS, len(wells)))
        for row in rates:
            for sign, alike in ((1, injects), (-1, ~injects)):
                row[alike] = sign * generator.dirichlet(np.ones(alike.sum()))
        responses = [self._response(well.cells.tobytes()) for well in wells]
        return np.asarray(rates @ np.reshape(responses, (len(wells), self._cells.count)))

    def _response_to(self, well_cells: bytes) -> Floats:
        """The pressures where one well injects a unit, and the whole field takes that up evenly."""
        assert self._solve
        return self._solve(self._sources(np.frombuffer(well_cells, dtype=np.int64)) - self._shares)

    def _sources(self, well_cells: Integers) -> Floats:
        sources = np.zeros(self._cells.count)
        sources[well_cells] = self._intakes[well_cells] / self._intakes[well_cells].sum()
        return sources


def _solver(links: Links, shares: Floats) -> Callable[[Floats], Floats]:
    """For the pressures under given sources. `shares` are those of the pore volume."""
    count = len(shares)
    between = coo_array((links.transmissibilities, tuple(links.pairs)), (count, count))
    between = (between + between.T).tocsr()
    totals = between.sum(axis=1)
    matrix = (diags_array(totals + _STORAGE * (totals.sum() or 1) * shares) - between).tocsc()
    factors = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return lambda sources: np.asarray(factors.solve(sources))


def _intakes(cells: Cells) -> Floats:
    """In proportion to what a well can take from each cell: its sideways transmissibility."""
    columns = cells.places[cells.pairs] % (cells.shape[1] * cells.shape[2])
    sideways = cells.transmissibilities * (columns[0] != columns[1])
    return np.asarray(np.bincount(cells.pairs.ravel(), np.tile(sideways, 2), cells.count))
