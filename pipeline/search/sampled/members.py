"""Which realisations are alike, which stand for the rest, and which are kept out of the search."""

from collections.abc import Sequence

import numpy as np

from pipeline.plan.values import Floats
from pipeline.search.auto.likeness import kernel, squared_distances

_HELD_OUT_FROM, _HELD_OUT_EVERY = 15, 5
"""Fewer than three would say nothing of the others."""
_OWN_SHARE = 0.3
"""Of a realisation's response to a plan, what no look-alike is taken to have in common with it."""


def held_out(npvs: Floats) -> list[int]:
    """Realisations evenly spread through the ranking of their NPVs."""
    ranked = np.argsort(npvs, kind="stable")[_HELD_OUT_EVERY // 2 :: _HELD_OUT_EVERY]
    return sorted(ranked.tolist()) if len(npvs) >= _HELD_OUT_FROM else []


def likeness(traits: Floats) -> Floats:
    """From 0 to 1 for each pair. `traits` has a row for each realisation."""
    squared = squared_distances(traits - traits.mean(axis=0))
    return kernel(2 * squared / (squared.mean() or 1))


def representatives(alike: Floats, weights: Floats, count: int, among: Sequence[int]) -> list[int]:
    """Each is the one that says most about the weighted mean, given those before it."""
    covariance = (1 - _OWN_SHARE) * alike + _OWN_SHARE * np.eye(len(alike))
    left, chosen = list(among), list[int]()
    while left and len(chosen) < count:
        telling = (weights @ covariance[:, left]) ** 2 / np.diag(covariance)[left]
        chosen.append(best := left.pop(int(telling.argmax())))
        covariance = (
            covariance - np.outer(covariance[best], covariance[best]) / covariance[best, best]
        )
    return chosen
