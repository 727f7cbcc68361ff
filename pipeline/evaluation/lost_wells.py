"""Keeping a plan from winning by a well that Flow gives up on and that is not brought back."""

import numpy as np

from pipeline.deck.retests import is_retested_by_deck, may_die_for_lift
from pipeline.deck.vectors import WELL_TOTALS
from pipeline.deck.well_status import Status
from pipeline.flow.volumes import Volumes
from pipeline.plan.values import Flags, Plan, previous_steps
from pipeline.problem.baselines import break_even
from pipeline.problem.problem import Problem

_PRODUCED = [WELL_TOTALS.index(key) for key in ("WOPT", "WWPT", "WGPT")]


class LostWells:
    """Those under group control. Such a loss counts as a broken limit wherever it could pay."""

    def __init__(self, problem: Problem) -> None:
        self._problem, grid = problem, problem.grid
        wells = problem.deck_wells.values()
        self._watched = np.array(
            [
                problem.is_under_group_control(well)
                and not may_die_for_lift(well, grid.start, grid.dates[-1])
                and not is_retested_by_deck(well)
                for well in wells
            ]
        )
        self._break_even = break_even(problem) if self._watched.any() else None

    def paying_losses(self, plan: Plan, member: int, volumes: Volumes) -> Flags:
        """By well and step: a lost producer that was losing money, or a lost injector whose
        fluid the field would be paying for, as it still produces."""
        if self._break_even is None:
            return np.zeros(volumes.flowed.shape, dtype=bool)
        lost = self._problem.statuses(plan, member, volumes) == Status.GIVEN_UP
        oil, water, gas = volumes.wells[_PRODUCED]
        produced = oil + water + gas > 0
        costly = np.where(produced, water > self._break_even * (oil + water), volumes.flowed)
        # Each step is judged by the last in which the well flowed.
        earlier = previous_steps(volumes.flowed)
        was_costly = np.take_along_axis(costly, earlier, axis=1) & (earlier >= 0)
        is_idle = lost & ~volumes.flowed & self._watched[:, None]
        return np.asarray(is_idle & was_costly & produced.any(axis=0))

    def violation(self, plan: Plan, member: int, volumes: Volumes) -> float:
        """The share of the steps with such a loss."""
        return float(self.paying_losses(plan, member, volumes).any(axis=0).mean())
