"""Gathering cells into blocks, each of which one of its cells then stands for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pipeline.coarse.barriers import barriers
from pipeline.flow.cells import Cells
from pipeline.plan.values import Flags, Floats, Integers

_FLUID_REGIONS = ("EQLNUM", "PVTNUM")
"""No block straddles these. Threshold pressures act between the first."""
_ROCK_REGIONS = ("SATNUM", "IMBNUM", "ENDNUM", "ROCKNUM", "MISCNUM", "PLMIXNUM")
"""These split a box, but a sliver may join another, since facies can be scattered cell by cell."""
_MORE_FOR_ROCKS = 1.5
"""Times the wanted blocks. To make room for more by wider boxes triples the error on Drogon."""
_OTHER_ROCK = 1.0
"""It counts against a cell as much as lying one standard deviation from its block's mean depth."""
_LAYERS_IN_A_BLOCK = 4
_LAYER_LIMITS = 2, 8
_WET, _GASSY = 0.95, 0.1
"""Saturations from which a cell is in the water zone, or in the gas cap."""
_SLIVER = 0.25
"""Of the median block's pore volume."""
_SLIVER_ROUNDS = 3
_VOLUME_SCALING = 0.5, 2.0
_EVEN_SATURATION = 1e-4
_SATURATION_BANDS = 3


@dataclass(frozen=True)
class Resolution:
    """How finely cells are gathered."""

    detail: int = 1
    """The multiple of the usual number of blocks."""
    follows_water: bool = False
    """Whether boxes are split by saturation. A block that mixes a swept channel with the oil
    beside it gives up that oil too readily."""


@dataclass(frozen=True)
class Blocks:
    """Which cells each block has."""

    of_cell: Integers
    representatives: Integers
    """The cell that stands for each block, in the deck's order of cells."""
    pore_volumes: Floats

    @property
    def count(self) -> int:
        return len(self.representatives)


def wanted_blocks(cells: int) -> int:
    """Some 300 for 2,500 cells, 1,100 for 70,000 and 3,000 for a million."""
    return min(round(13 * math.pow(cells, 0.4)), cells // 4)


def usual_speed_up(cells: int) -> float:
    """Of a coarse model. A block, with its many links, costs about as much as two cells."""
    return cells / (2 * max(wanted_blocks(cells), 1))


def gather(
    cells: Cells, alone: Integers, apart: Sequence[Integers], aquifers: Integers, how: Resolution
) -> Blocks:
    """The cells `alone` are blocks by themselves. Cells that differ in any of `apart` share none.

    `aquifers` is the analytic one at each cell, or 0.
    """
    pinned, detail = np.isin(np.arange(cells.count), alone), how.detail
    bands = [_saturation_bands(cells)] if how.follows_water else []
    zones = np.where(cells.water >= _WET, 0, np.where(cells.gas >= _GASSY, 2, 1))
    fluids, rocks = (
        [cells.regions[name] for name in names if name in cells.regions]
        for names in (_FLUID_REGIONS, _ROCK_REGIONS)
    )
    kinds = _numbered([*fluids, zones, np.where(pinned, np.cumsum(pinned), 0), *apart])
    wanted = detail * wanted_blocks(cells.count) + pinned.sum()
    open_pairs = cells.pairs[:, ~barriers(cells)]

    def labelled(width: float, regions: Sequence[Integers]) -> Integers:
        parts = _numbered([kinds, *_boxes(cells, width, zones == 0, detail), *bands, *regions])
        return _without_slivers(cells, _connected(open_pairs, parts), kinds)

    widths = [1.5] * (detail > 1) + list(range(2, max(3, *cells.shape[1:]) + 1))
    for width in widths:
        if (labels := labelled(width, rocks if detail > 1 else [])).max() < wanted:
            break
    if rocks and (by_rock := labelled(width, rocks)).max() < _MORE_FOR_ROCKS * wanted:
        labels = by_rock
    labels = _one_aquifer_each(labels, aquifers)
    chosen = _representatives(cells, labels, _numbered([0 * labels, *rocks]))
    return _ordered(cells, labels, chosen, pinned)


def carved(cells: Cells, blocks: Blocks, alone: Integers) -> Blocks:
    """With each of the cells `alone` as a block by itself, and the other blocks as they were."""
    pinned = np.isin(np.arange(cells.count), alone)
    labels = _numbered([np.where(pinned, blocks.count + np.arange(cells.count), blocks.of_cell)])
    usual = blocks.representatives[blocks.of_cell]
    # Where a block has lost the cell that stood for it, the most like that one takes over.
    unlike = sum(
        np.abs(one - one[usual]) / (np.ptp(one) or 1) for one in (cells.depths, cells.water)
    )
    order = np.lexsort((unlike + (np.arange(cells.count) != usual), labels))
    return _ordered(cells, labels, order[np.unique(labels[order], return_index=True)[1]], pinned)


def _ordered(cells: Cells, labels: Integers, chosen: Integers, pinned: Flags) -> Blocks:
    labels, chosen = np.argsort(np.argsort(chosen))[labels], np.sort(chosen)
    return Blocks(labels, chosen, _pore_volumes(cells, labels, chosen, pinned[chosen]))


def block_means(cells: Cells, labels: Integers, values: Floats) -> Floats:
    """Weighted by pore volume."""
    volumes = cells.pore_volumes
    return np.asarray(np.bincount(labels, volumes * values) / np.bincount(labels, volumes))


def _numbered(rows: Sequence[Integers]) -> Integers:
    """A number from 0 for each distinct column."""
    numbers = np.zeros(len(rows[0]), dtype=np.int64)
    for row in rows:
        numbers = np.unique(numbers * (row.max() + 1) + row, return_inverse=True)[1]
    return numbers


def _saturation_bands(cells: Cells) -> Integers:
    outside_water_zone = cells.water[cells.water < _WET]
    span = outside_water_zone.min(initial=_WET), outside_water_zone.max(initial=0)
    return np.searchsorted(np.linspace(*span, _SATURATION_BANDS + 1)[1:-1], cells.water)


def _boxes(cells: Cells, width: float, wet: Flags, detail: int) -> Integers:
    """Twice as large in the water zone, where only the pressure matters."""
    positions = cells.positions - cells.positions.min(axis=1, keepdims=True)
    extents = positions.max(axis=1) + 1
    layers = np.clip(math.ceil(extents[0] / _LAYERS_IN_A_BLOCK), *_LAYER_LIMITS)
    layers = math.ceil(layers * math.sqrt(detail))
    counts = np.minimum([layers, *np.ceil(extents[1:] / width)], extents).astype(np.int64)
    boxes = (2 * positions + 1) * counts[:, None] // (2 * extents[:, None])
    return np.asarray(np.where(wet, boxes // 2, boxes))


def _connected(pairs: Integers, labels: Integers) -> Integers:
    """`labels`, split wherever no chain of `pairs` leads from one part to another."""
    return _components(pairs[:, labels[pairs[0]] == labels[pairs[1]]], len(labels))


def _components(pairs: Integers, count: int) -> Integers:
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


def _without_slivers(cells: Cells, labels: Integers, kinds: Integers) -> Integers:
    """Each joins the neighbour of its own kind to which it is best connected."""
    alike = kinds[cells.pairs[0]] == kinds[cells.pairs[1]]
    pairs = np.hstack([cells.pairs[:, alike], cells.pairs[::-1, alike]])
    strengths = np.tile(cells.transmissibilities[alike], 2)
    volumes = np.bincount(labels, cells.pore_volumes)
    least = _SLIVER * np.median(volumes[labels][cells.water < _WET].tolist() or volumes)
    for _ in range(_SLIVER_ROUNDS):
        volumes, (own, other) = np.bincount(labels, cells.pore_volumes), labels[pairs]
        outward = (own != other) & (volumes[own] < least)
        if not outward.any():
            break
        size = len(volumes)
        links = coo_array((strengths[outward], (own[outward], other[outward])), (size, size))
        slivers = np.unique(own[outward])
        joins = np.array([slivers, links.tocsr()[slivers].argmax(axis=1)])
        labels = _components(joins, size)[labels]
    return labels


def _one_aquifer_each(labels: Integers, aquifers: Integers) -> Integers:
    """Flow connects a cell to one aquifer only."""
    highest = np.zeros(labels.max() + 1, dtype=np.int64)
    np.maximum.at(highest, labels, aquifers)
    return _numbered([labels, np.where(aquifers, aquifers, highest[labels])])


def _representatives(cells: Cells, labels: Integers, rocks: Integers) -> Integers:
    """The cell nearest to its block's mean depth and saturations, by preference of its rock."""
    distances = _OTHER_ROCK * (rocks != _rock_of_blocks(cells, labels, rocks)[labels])
    for values, floor in ((cells.depths, 1e-3), (cells.water, 1e-3), (cells.gas, 1e-3)):
        squares = (values - block_means(cells, labels, values)[labels]) ** 2
        distances += squares / (block_means(cells, labels, squares)[labels] + floor)
    order = np.lexsort((distances.round(6), labels))
    return order[np.unique(labels[order], return_index=True)[1]]


def _rock_of_blocks(cells: Cells, labels: Integers, rocks: Integers) -> Integers:
    """One that each block has, chosen in turn so that every rock keeps its share of the field."""
    table = coo_array((cells.pore_volumes, (labels, rocks))).toarray()
    chosen, owed = np.zeros(len(table), dtype=np.int64), np.zeros(table.shape[1])
    for block, volumes in enumerate(table):
        owed += volumes
        chosen[block] = np.where(volumes > 0, owed, -np.inf).argmax()
        owed[chosen[block]] -= volumes.sum()
    return chosen


def _pore_volumes(cells: Cells, labels: Integers, chosen: Integers, pinned: Flags) -> Floats:
    """Scaled so that a block keeps its hydrocarbons. The water zone makes up the difference."""
    volumes = np.bincount(labels, cells.pore_volumes)
    wet = cells.water[chosen] >= _WET
    held = (1 - block_means(cells, labels, cells.water)) / np.where(wet, 1, 1 - cells.water[chosen])
    scaled = volumes * np.where(wet, 1, np.clip(held, *_VOLUME_SCALING))
    if (free := wet & ~pinned).any():
        surplus = (scaled.sum() - volumes.sum()) / volumes[free].sum()
        scaled[free] *= np.clip(1 - surplus, *_VOLUME_SCALING)
    # Where that is not enough, volume moves between the wetter blocks and the drier ones.
    shares = np.array([np.ones(len(chosen)), 1 - cells.water[chosen]])
    lacking = [volumes.sum(), cells.pore_volumes @ (1 - cells.water)] - shares @ scaled
    movable = shares * scaled * ~pinned
    tilt = np.linalg.lstsq(movable @ shares.T, lacking, rcond=_EVEN_SATURATION)[0]
    return np.asarray(scaled * np.clip(1 + ~pinned * (tilt @ shares), *_VOLUME_SCALING))
