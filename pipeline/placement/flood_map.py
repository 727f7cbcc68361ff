"""A flood on a map of the field, which rates a pattern of wells in a fraction of a millisecond.

This is flow diagnostics (Møyner, Krogstad and Lie, 2015): one steady pressure field, and a single
implicit step in which the injected fluid pushes the oil along it.
"""

import math

import numpy as np
from scipy.sparse import coo_array

from pipeline.flow.cells import Cells
from pipeline.plan.values import Floats, Integers

_MOST_BOXES = 700
"""More rank good patterns hardly better."""
_THROUGHPUT = 2
"""In pore volumes of the oil zone. The ranking changes little from 1 to 4."""
_STORAGE = 1e-7
"""Of the total transmissibility. It lets a closed compartment take up what its wells leave."""
_SIDES = 4
_NOTHING = 1e-30


class FloodMap:
    """Boxes of columns, each with all its layers."""

    def __init__(self, cells: Cells) -> None:
        _, ny, nx = cells.shape
        width = math.ceil(math.sqrt(len(np.unique(cells.places % (nx * ny))) / _MOST_BOXES))
        j, i = cells.positions[1:] // width
        self._keys, of_cell = np.unique(j * nx + i, return_inverse=True)
        self._width, self._nx, count = width, nx, len(self._keys)
        adjoin = np.abs(np.diff([j[cells.pairs], i[cells.pairs]], axis=1)).sum(axis=(0, 1)) == 1
        pairs = tuple(of_cell[cells.pairs[:, adjoin]])
        links = coo_array((cells.transmissibilities[adjoin] / width, pairs), (count, count))
        links = (links + links.T).toarray()
        self._neighbours = np.argsort(-links, axis=1, kind="stable")[:, :_SIDES]
        self._links = np.take_along_axis(links, self._neighbours, axis=1)
        saturations = np.clip(1 - cells.water - cells.gas, 0, 1)
        volumes = np.bincount(of_cell, cells.pore_volumes)
        oil = np.bincount(of_cell, cells.pore_volumes * saturations)
        storage = _STORAGE * (links.sum() or 1) / count
        self._responses = np.linalg.inv(np.diag(links.sum(axis=1) + storage) - links)
        self._oil = oil / max(oil.sum(), _NOTHING)
        oil_zone = max(oil.sum(), _NOTHING) / max(saturations.max(), _NOTHING)
        self._capacities = volumes / (_THROUGHPUT * oil_zone)

    def boxes(self, columns: Floats) -> Integers:
        """For each I and J along the last axis."""
        i, j = np.moveaxis(columns.astype(np.int64) - 1, -1, 0) // self._width
        found = np.searchsorted(self._keys, j * self._nx + i)
        return np.asarray(np.minimum(found, len(self._keys) - 1))

    def recovery(self, boxes: Integers, factors: Floats, groups: Integers, rates: Floats) -> Floats:
        """The share of the oil that each pattern produces.

        `boxes` and connection `factors` are by pattern and connection. Those in one of the `groups`
        have one pressure, and together inject its entry of `rates`, of which all injectors have 1.
        """
        flows = self._well_flows(boxes, factors, groups, rates)
        patterns, count = np.arange(len(boxes))[:, None], len(self._keys)
        sources, produced = np.zeros((2, len(boxes), count))
        np.add.at(sources, (patterns, boxes), flows)
        np.add.at(produced, (patterns, boxes), np.maximum(-flows, 0))
        cuts = self._oil_cuts(sources @ self._responses, produced)
        return np.asarray((produced * cuts).sum(axis=1))

    def _well_flows(
        self, boxes: Integers, factors: Floats, groups: Integers, rates: Floats
    ) -> Floats:
        count, members = len(groups), np.eye(len(rates))[groups]
        matrices = np.zeros((len(boxes), count + len(rates), count + len(rates)))
        matrices[:, :count, :count] = self._responses[boxes[:, :, None], boxes[:, None]]
        matrices[:, np.arange(count), np.arange(count)] += 1 / np.maximum(factors, _NOTHING)
        matrices[:, :count, count:], matrices[:, count:, :count] = -members, members.T
        solved = np.linalg.solve(matrices, np.append(np.zeros(count), rates))
        return np.asarray(solved[:, :count], dtype=np.float64)

    def _oil_cuts(self, pressures: Floats, produced: Floats) -> Floats:
        """The oil in a unit of flow out of each box. It depends only on those upstream."""
        drops = pressures[:, self._neighbours] - pressures[..., None]
        leaving = np.einsum("pbs,bs->pb", np.maximum(-drops, 0), self._links)
        totals = self._capacities + leaving + produced
        shares = np.maximum(drops, 0) * self._links / totals[..., None]
        order = np.argsort(-pressures, axis=1, kind="stable").T
        offsets = pressures.shape[1] * np.arange(len(pressures))
        turns, upstream = order + offsets, self._neighbours[order] + offsets[:, None]
        cuts, weights = (self._oil / totals).ravel(), shares.reshape(totals.size, -1)[turns]
        for own, others, weight in zip(turns, upstream, weights, strict=True):
            cuts[own] += np.einsum("ps,ps->p", weight, cuts[others])
        return np.asarray(cuts.reshape(pressures.shape))
