"""Whether a coarse model has served, judged by the plans simulated both ways."""

from collections.abc import Sequence
from enum import StrEnum
from itertools import combinations

from pipeline.search.score import Score

_CLEAR_DIFFERENCE = 0.25
"""Of the spread of the coarse NPVs. Closer plans may change places and nothing be wrong."""


class Misranking(StrEnum):
    """Why a coarse model was given up, as the end of a sentence."""

    WRONG_ORDER = "ranked plans wrongly"
    NO_ORDER = "gave no ranking of plans that the full deck could check"
    BEYOND_LIMITS = "led to no plan within the limits"


def misranking(pairs: Sequence[tuple[Score, Score]], best: Score) -> Misranking | None:
    """Each pair is a plan's coarse score and its full one. `best` is the full deck's best."""
    if best.violation:
        return Misranking.BEYOND_LIMITS
    npvs = [(coarse.npv, full.npv) for coarse, full in pairs]
    spread = max(npvs)[0] - min(npvs)[0]
    agreements = [
        (one[0] - other[0]) * (one[1] - other[1]) > 0
        for one, other in combinations(npvs, 2)
        if abs(one[0] - other[0]) > _CLEAR_DIFFERENCE * spread and one[1] != other[1]
    ]
    if not agreements:
        return Misranking.NO_ORDER
    return Misranking.WRONG_ORDER if 2 * sum(agreements) <= len(agreements) else None
