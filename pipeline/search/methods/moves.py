"""Random changes of a plan, of the shapes that an engineer would try."""

from collections.abc import Iterator

import numpy as np

from pipeline.plan.space import Space
from pipeline.plan.values import Flags, Floats, Integers, Plan

_MOVES = 60
"""Of each of four sorts. The time to rank them grows with the square of their number."""
_SHORTEST, _LONGEST = 0.3, 1.5
"""The range of a move's length, in trust radii, so that the model also picks how far to go."""


def random_moves(space: Space, movable: Flags, generator: np.random.Generator) -> Floats:
    """A row for each, in trust radii.

    Half change one variable. A quarter change one well, one family or all the flows alike, and a
    quarter change some wells each by its own amount, over one of five shapes in time.
    """
    variables = np.flatnonzero(movable)
    chosen = generator.permutation(np.tile(variables, 2))[: 2 * _MOVES]
    singles = np.zeros((len(chosen), space.size))
    singles[np.arange(len(chosen)), chosen] = 1
    anchors = generator.choice(variables, 2 * _MOVES)
    by_row = np.vstack(
        [_rows_like(space, anchors[:_MOVES], generator), _some_rows(space, generator)]
    )
    shaped = by_row[:, space.well] * _shapes_in_time(space, anchors, generator)
    moves = np.vstack([singles, shaped]) * movable
    lengths = _SHORTEST * (_LONGEST / _SHORTEST) ** generator.random(len(moves))
    return np.asarray(moves * (lengths * generator.choice([-1, 1], len(moves)))[:, None])


def swaps(space: Space, plan: Plan, generator: np.random.Generator) -> Iterator[Plan]:
    """Under a limit on open wells, a shut well takes the place of an open one. No small move does
    that. It is for one control step, from it on, up to it, or throughout."""
    domain, shares, seen = space.domain, space.domain.normalised(plan), {plan.tobytes()}
    for cap in domain.open_limits:
        rows, steps = np.array(cap.rows), np.arange(domain.grid.steps)
        flowing, shut = (cap.free & flags for flags in (plan[rows] > 0, plan[rows] == 0))
        options = np.argwhere(flowing[:, None] & shut[None])
        for *wells, step in generator.permutation(options)[:_MOVES]:
            pair = rows[wells]
            own = (space.index[pair] == space.index[pair, step, None]).any(axis=0)
            spans = [own, own | (steps > step), own | (steps < step), own | True]
            during = spans[generator.integers(len(spans))] & cap.free[wells].all(axis=0)
            swapped = shares.copy()
            swapped[pair] = np.where(during, shares[pair[::-1]], shares[pair])
            found = space.plan(swapped[space.well, space.first])
            if found.tobytes() not in seen:
                seen.add(found.tobytes())
                yield found


def _rows_like(space: Space, anchors: Integers, generator: np.random.Generator) -> Floats:
    variables = [one.variable for one in space.domain.decisions]
    families = np.array([one.family for one in variables])
    flows = np.array([one.withdrawal != 0 for one in variables])
    own = space.well[anchors, None]
    alone, family = np.arange(len(variables)) == own, families == families[own]
    names = np.array([one.name for one in space.domain.decisions])
    whole = family & (names == names[own])  # As the heel and the toe of one well.
    return _one_of([alone, whole, family, np.where(flows[own], flows, family)], generator)


def _some_rows(space: Space, generator: np.random.Generator) -> Floats:
    shape = _MOVES, len(space.domain.decisions)
    taking_part = generator.random(shape) < generator.random((_MOVES, 1))
    return np.asarray(generator.standard_normal(shape) * taking_part / 2)


def _shapes_in_time(space: Space, anchors: Integers, generator: np.random.Generator) -> Floats:
    """In one control step, from it on, up to it, throughout, or up before it and down after."""
    first, steps = space.first[anchors, None], space.first
    until = steps <= first
    return _one_of([steps == first, steps >= first, until, until | True, 2 * until - 1], generator)


def _one_of(options: list[Flags | Integers], generator: np.random.Generator) -> Floats:
    """Each row from an option of its own."""
    count = len(options[0])
    picks = generator.integers(len(options), size=count)
    return np.array(options, dtype=np.float64)[picks, np.arange(count)]
