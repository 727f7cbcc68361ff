"""The cells that a straight stretch of a well passes through, and how well it drains each."""

from dataclasses import dataclass

import numpy as np

from pipeline.placement.rock import Rock
from pipeline.placement.well_path import unit_vector
from pipeline.plan.values import Floats, Integers

DARCY = {False: 0.008527017, True: 0.001127116}
"""Darcy's constant in METRIC and in FIELD units."""
_NUDGE = 1e-6 * np.array([0.577, 0.3183, 0.1414])
"""A path that runs exactly along a face or an edge would be in the cells on both sides."""
_GRAZING = 1e-3
"""A crossing that is shorter than this, in the deck's unit, is no connection."""
_LEAST_RADII = 2
"""Peaceman's radius over the well's. His formula fails as they meet, in a sliver of a cell."""
_AROUND_A_FACE = [0, 1, 3, 2]


@dataclass(frozen=True)
class Crossings:
    """A row for each, from the heel on."""

    rows: Integers
    """The cells, as rows of their `Rock`."""
    starts: Floats
    ends: Floats
    """Distances from the heel."""
    lengths: Floats
    """Along the cell's I, J and K."""


def crossings(rock: Rock, heel: Floats, toe: Floats) -> Crossings:
    """Each cell is cut into 24 tetrahedra around its centre, so that warped faces still meet."""
    heel, span = heel + _NUDGE, toe - heel
    near = _near(rock, heel, span)
    entries, exits = _clipped(_tetrahedra(rock.corners[near]) - heel, span)
    is_in, length = exits > entries, float(np.linalg.norm(span))
    inside = length * np.where(is_in, exits - entries, 0).sum(axis=1)
    starts = length * np.where(is_in, entries, 1).min(axis=1)
    ends = length * np.where(is_in, exits, 0).max(axis=1)
    inside = np.minimum(inside, ends - starts)
    order = [at for at in np.argsort(starts, kind="stable").tolist() if inside[at] > _GRAZING]
    directions = np.abs(_own_axes(rock.corners[near[order]]) @ span) / (length or 1)
    return Crossings(near[order], starts[order], ends[order], directions * inside[order, None])


def connection_factors(
    rock: Rock, found: Crossings, diameters: Floats, skins: Floats
) -> tuple[Floats, Floats]:
    """The transmissibility factor and the Kh of each crossing, in the deck's units.

    Peaceman's (1983) factor is taken along each of the cell's axes, for the path's length along
    it. The three add up as a vector does.
    """
    net = np.ones((len(found.rows), 3))
    net[:, 2] = rock.net_to_gross[found.rows]
    sizes, permeabilities = _sizes(rock.corners[found.rows]) * net, rock.permeabilities[found.rows]
    k1, k2, d1, d2 = (np.roll(one, by, axis=1) for one in (permeabilities, sizes) for by in (1, 2))
    products = np.sqrt(k1 * k2) * found.lengths * net
    ratios = np.sqrt(np.divide(k2, k1, out=np.ones(k1.shape), where=products > 0))
    radii = 0.28 * np.sqrt(ratios * d1**2 + d2**2 / ratios) / (ratios**0.5 + ratios**-0.5)
    least = np.log(_LEAST_RADII)
    resistances = np.log(np.maximum(2 * radii / diameters[:, None], _LEAST_RADII)) + skins[:, None]
    factors = 2 * np.pi * DARCY[rock.is_in_feet] * products / np.maximum(resistances, least)
    return np.linalg.norm(factors, axis=1), np.linalg.norm(products, axis=1)


def _near(rock: Rock, heel: Floats, span: Floats) -> Integers:
    """The cells whose bounding boxes the path meets."""
    low, high = rock.boxes
    near = np.arange(len(rock.places))
    for axis, (first, last) in enumerate(np.sort([heel, heel + span], axis=0).T):
        near = near[(low[axis, near] <= last) & (high[axis, near] >= first)]
    steps = np.where(span == 0, 1e-30, span)[:, None]
    times = (np.array([low[:, near], high[:, near]]) - heel[:, None]) / steps
    return np.asarray(near[times.min(axis=0).max(axis=0) <= times.max(axis=0).min(axis=0)])


def _faces(corners: Floats) -> Floats:
    """By cell, by face (K-, K+, J-, J+, I-, I+) and by corner, in order around the face."""
    faces = [
        np.take(corners, side, axis).reshape(-1, 4, 3) for axis in (1, 2, 3) for side in (0, 1)
    ]
    return np.stack(faces, axis=1)[:, :, _AROUND_A_FACE]


def _tetrahedra(corners: Floats) -> Floats:
    faces = _faces(corners)
    middles, centres = faces.mean(axis=2, keepdims=True), faces.mean(axis=(1, 2), keepdims=True)
    points = np.broadcast_arrays(faces, np.roll(faces, 1, axis=2), middles, centres)
    return np.stack(points, axis=-2).reshape(len(corners), 24, 4, 3)


def _clipped(tetrahedra: Floats, span: Floats) -> tuple[Floats, Floats]:
    """The shares of the way from the origin to `span` at which the path enters and leaves each."""
    a, b, c, apex = (np.roll(tetrahedra, -by, axis=2) for by in range(4))
    normals = np.cross(b - a, c - a)
    heights = ((apex - a) * normals).sum(axis=-1)
    normals *= np.sign(heights)[..., None]
    at_start, slopes = -(a * normals).sum(axis=-1), normals @ span
    with np.errstate(divide="ignore", invalid="ignore"):
        times = -at_start / slopes
    entries = np.where(slopes > 0, times, 0).max(axis=-1, initial=0)
    exits = np.where(slopes < 0, times, 1).min(axis=-1, initial=1)
    misses = ((slopes == 0) & (at_start <= 0)).any(axis=-1)  # Also if it has no volume.
    return entries, np.where(misses, 0, exits)


def _spans(corners: Floats) -> Floats:
    """From the middle of each face to that of the opposite one, along I, J and K."""
    middles = _faces(corners).mean(axis=2)
    return np.asarray((middles[:, 1::2] - middles[:, ::2])[:, ::-1])


def _sizes(corners: Floats) -> Floats:
    """As Flow has them: the widths in plan view, and the vertical thickness."""
    spans = _spans(corners)
    return np.column_stack([np.linalg.norm(spans[:, :2, :2], axis=2), np.abs(spans[:, 2, 2])])


def _own_axes(corners: Floats) -> Floats:
    """Unit vectors at right angles: two in the layer, nearest to its I and J, and its normal."""
    along_i, along_j = np.moveaxis(_spans(corners)[:, :2], 1, 0)
    normal = unit_vector(np.cross(along_i, along_j))
    first = unit_vector(along_i + np.cross(along_j, normal))
    return np.stack([first, np.cross(normal, first), normal], axis=1)
