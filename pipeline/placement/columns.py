"""A grid seen from above: where each column is, and how deep and how good its rock is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from pipeline.placement.rock import Rock
from pipeline.plan.values import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Columns:
    """Arrays have a row for each column with an active cell."""

    indices: Floats
    """I and J."""
    centres: Floats
    """x and y."""
    tops: Floats
    bottoms: Floats
    permeabilities: Floats
    """Horizontal, as the mean from top to bottom."""
    areas: Floats

    @classmethod
    def of(cls, rock: Rock, rows: Integers | None = None) -> "Columns":
        """Of all the cells, or of those `rows` of `rock`."""
        rows = np.arange(len(rock.places)) if rows is None else rows
        _, ny, nx = rock.shape
        places, first, own = np.unique(
            rock.places[rows] % (nx * ny), return_index=True, return_inverse=True
        )
        faces = rock.corners[rows, ..., 2].mean(axis=(2, 3))
        tops, bottoms = np.full(len(places), np.inf), np.full(len(places), -np.inf)
        np.minimum.at(tops, own, faces.min(axis=1))
        np.maximum.at(bottoms, own, faces.max(axis=1))
        across = np.sqrt(rock.permeabilities[rows, :2].prod(axis=1)) * rock.net_to_gross[rows]
        kh = np.bincount(own, across * np.ptp(faces, axis=1))
        sums = np.column_stack([np.bincount(own, axis) for axis in rock.centres[rows, :2].T])
        top = rock.corners[rows[first], 0, ..., :2]
        diagonals = np.stack([top[:, 1, 1] - top[:, 0, 0], top[:, 1, 0] - top[:, 0, 1]], axis=1)
        return cls(
            indices=np.column_stack([places % nx, places // nx]).astype(np.float64) + 1,
            centres=sums / np.bincount(own)[:, None],
            tops=tops,
            bottoms=bottoms,
            permeabilities=kh / np.maximum(bottoms - tops, 1e-6),
            areas=np.abs(np.linalg.det(diagonals)) / 2,
        )

    def kept_or_all(self, kept: Flags) -> "Columns":
        """Those that are `kept`, if there are any."""
        arrays = self.indices, self.centres, self.tops, self.bottoms, self.permeabilities
        return Columns(*(one[kept] for one in (*arrays, self.areas))) if kept.any() else self

    def nearest(self, points: Floats) -> Integers:
        """The row for each, whose x and y are the first along the last axis."""
        return np.asarray(self._by_centre.query(points[..., :2])[1])

    def at(self, indices: Floats) -> Integers:
        """The same, by I and J."""
        return np.asarray(self._by_index.query(indices)[1])

    def holds(self, points: Floats, rows: Integers) -> Flags:
        """Whether each is about within its row's column, seen from above."""
        squares = ((points[..., :2] - self.centres[rows]) ** 2).sum(axis=-1)
        return np.asarray(squares <= self.areas[rows])

    @cached_property
    def _by_centre(self) -> KDTree:
        return KDTree(self.centres)

    @cached_property
    def _by_index(self) -> KDTree:
        return KDTree(self.indices)
