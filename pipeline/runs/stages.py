"""The stages of an optimisation: which one it is in, and how long the rest may take."""

from collections.abc import Sequence
from enum import Enum
from statistics import fmean

from pipeline.deck.case import Role
from pipeline.evaluation.pace import Pace
from pipeline.evaluation.tally import RunKind, Tally
from pipeline.flow.watch import Underway
from pipeline.problem.problem import Problem
from pipeline.runs.cost import batch_runs
from pipeline.runs.strategy import Strategy

_FULL, _FINER, _COARSE = range(3)
_FINER_STEPS_PER_STEP = 2
"""About so many cost as much to simulate as one."""


class Stage(Enum):
    INITIAL = "the initial plan"
    BASELINES = "the baselines"
    COARSE_MODEL = "making the coarse model"
    RULE = "the simple rule"
    SEARCH = "the search"
    FINER_STEPS = "choosing on finer time steps"
    BEST = "the best plan"
    CHECK = "the check on a finer time grid"


class Course:
    """Where a run stands among its stages."""

    def __init__(self, problem: Problem, strategy: Strategy) -> None:
        optional = {
            Stage.COARSE_MODEL: strategy.coarse,
            Stage.RULE: strategy.rule_plans,
            Stage.FINER_STEPS: strategy.finer_plans,
            Stage.CHECK: strategy.checked,
        }
        self._stages = [stage for stage in Stage if optional.get(stage, True)]
        if strategy.rule_last:
            self._stages.remove(Stage.RULE)
            self._stages.insert(self._stages.index(Stage.SEARCH) + 1, Stage.RULE)
        self._stage, self._strategy = Stage.INITIAL, strategy
        self._steps, self._finer_steps = (
            problem.grid.steps,
            problem.grid.steps * strategy.refinement,
        )
        self._usual_costs = {
            _FULL: 1.0,
            _FINER: strategy.refinement / _FINER_STEPS_PER_STEP,
            _COARSE: 1 / strategy.speed_up,
        }
        self._last_run, self._last_coarse_run = strategy.most_runs, strategy.cheap_runs

    def __str__(self) -> str:
        number = self._stages.index(self._stage) + 1
        return f"Stage {number} of {len(self._stages)}, {self._stage.value}"

    def begin(self, stage: Stage, tally: Tally) -> None:
        if stage in self._stages:
            self._stage = stage
        if stage is Stage.BEST:  # The search may have ended short of its budget.
            self._last_run = tally[Role.FULL] + self._strategy.after
            self._last_coarse_run = 0

    def seconds_left(self, tally: Tally, pace: Pace, underway: Sequence[Underway]) -> float | None:
        """If the search uses all that it may. None until a simulation has shown its pace."""
        if not (each := self._seconds_each(pace, underway)):
            return None
        unfinished = [each[self._fidelity(kind)] for kind in pace.unfinished.values()]
        batch = sum(unfinished) - sum(one.seconds for one in underway)
        batch /= min(pace.slots, len(unfinished)) or 1
        later = sum(runs * each[fidelity] for fidelity, runs in self._runs_left(tally).items())
        later /= min(pace.slots, batch_runs(self._strategy))
        return later + max(batch, 0, *(one.seconds_left or 0 for one in underway))

    def _runs_left(self, tally: Tally) -> dict[int, int]:
        """After the batch that is under way."""
        strategy, left = self._strategy, max(self._last_run - tally[Role.FULL], 0)
        done = sum(runs for kind, runs in tally.kinds.items() if self._fidelity(kind) == _FINER)
        finer = min(max(strategy.runs_on_finer_grid - done, 0), left)
        coarse = max(self._last_coarse_run - tally[Role.COARSE], 0) * strategy.coarse
        return {_FULL: left - finer, _FINER: finer, _COARSE: coarse}

    def _seconds_each(self, pace: Pace, underway: Sequence[Underway]) -> dict[int, float]:
        """By fidelity: as measured, or else at its usual cost beside a run of the full deck."""
        measured: dict[int, list[float]] = {}
        for kind, seconds in pace.seconds_each.items():
            if kind.steps >= self._steps:  # Not a survey, nor the short test of a restart.
                measured.setdefault(self._fidelity(kind), []).append(seconds)
        foreseen = [one.seconds + one.seconds_left for one in underway if one.seconds_left]
        is_full = all(self._fidelity(kind) == _FULL for kind in pace.unfinished.values())
        if not (full := measured.get(_FULL, foreseen * is_full)):
            return {}
        usual = {fidelity: [fmean(full) * cost] for fidelity, cost in self._usual_costs.items()}
        return {fidelity: fmean(seconds) for fidelity, seconds in (usual | measured).items()}

    def _fidelity(self, kind: RunKind) -> int:
        if kind.role is not Role.FULL:
            return _COARSE
        return _FINER if kind.steps >= self._finer_steps else _FULL
