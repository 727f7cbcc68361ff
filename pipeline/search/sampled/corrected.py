"""Coarse models of an ensemble, each corrected by its own full deck."""

from collections.abc import Sequence

import numpy as np

from pipeline.plan.values import Plan
from pipeline.search.sampled.ensemble import Each, Ensemble
from pipeline.search.score import FAILED, Score
from pipeline.search.steered.correction import Correction


class CorrectedModels:
    def __init__(self, ensemble: Ensemble, coarse: Each) -> None:
        self._ensemble, self._coarse = ensemble, coarse
        self._pairs: dict[int, list[tuple[Score, Score]]] = {}
        self._corrections: dict[int, Correction] = {}
        self.scores: dict[tuple[bytes, int], Score] = {}
        """Uncorrected, by plan and realisation."""

    def __call__(self, runs: Sequence[tuple[Plan, int]]) -> list[Score]:
        return [
            self._corrections[member]([score])[0] if member in self._corrections else FAILED
            for (_, member), score in zip(runs, self._rough(runs), strict=True)
        ]

    def learn(self, plan: Plan, full: dict[int, Score]) -> float | None:
        """From a plan's scores on the full deck, by realisation. Returns its coarse NPV, if any."""
        coarse = self._rough([(plan, member) for member in full])
        for (member, score), rough in zip(full.items(), coarse, strict=True):
            if not (score.failed or rough.failed):
                self._pairs.setdefault(member, []).append((rough, score))
                self._corrections[member] = Correction(self._pairs[member])
        # A realisation whose coarse model fails is taken at its full value.
        by_member = {m: full[m] if one.failed else one for m, one in zip(full, coarse, strict=True)}
        if len(full) < len(self._ensemble) or any(one.failed for one in by_member.values()):
            return None
        npvs = np.array([by_member[member].npv for member in sorted(full)])
        return float(self._ensemble.shares(npvs) @ npvs)

    def _rough(self, runs: Sequence[tuple[Plan, int]]) -> list[Score]:
        keys = [(plan.tobytes(), member) for plan, member in runs]
        new = {key: run for key, run in zip(keys, runs, strict=True) if key not in self.scores}
        self.scores.update(zip(new, self._coarse(list(new.values())), strict=True))
        return [self.scores[key] for key in keys]
