"""Keeping a plan from winning by a well that Flow gives up on and that is not brought back."""

import numpy as np

from pipeline.deck.retests import is_tested_promptly, may_die_for_lift
from pipeline.deck.vectors import WELL_TOTALS
from pipeline.deck.well_status import Status
from pipeline.flow.volumes import Volumes
from pipeline.plan.values import Flags, Plan, previous_steps
from pipeline.problem.baselines import break_even
from pipeline.problem.problem import Problem

_PRODUCED = [WELL_TOTALS.index(key) for key in ("WOPT", "WWPT", "WGPT")]


class LostWells:
    """Those under group control, and those that the deck's own WTEST tries too seldom.

    Such a loss counts as a broken limit wherever it could pay.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def paying_losses(self, plan: Plan, member: int, volumes: Volumes) -> Flags:
        """By well and step: a lost producer that was losing money, or a lost injector whose
        fluid the field would be paying for, as it still produces."""
        if not volumes.given_up.any():
            return np.zeros(volumes.flowed.shape, dtype=bool)
        lost = self._problem.statuses(plan, member, volumes) == Status.GIVEN_UP
        oil, water, gas = volumes.wells[_PRODUCED]
        produced = oil + water + gas > 0
        is_watered_out = water > break_even(self._problem) * (oil + water)
        costly = np.where(produced, is_watered_out, volumes.flowed)
        # Each step is judged by the last in which the well flowed.
        earlier = previous_steps(volumes.flowed)
        was_costly = np.take_along_axis(costly, earlier, axis=1) & (earlier >= 0)
        is_idle = lost & (volumes.given_up > 0) & ~volumes.flowed & self._watched(member)[:, None]
        return np.asarray(is_idle & was_costly & produced.any(axis=0))

    def _watched(self, member: int) -> Flags:
        problem, grid = self._problem, self._problem.grid
        wells, step = problem.schedule_edits[member].wells, float(np.diff(grid.days).max())
        return np.array(
            [
                not may_die_for_lift(well, grid.start, grid.dates[-1])
                and not is_tested_promptly(well, step, not problem.is_under_group_control(well))
                for well in (wells[name] for name in problem.deck_wells)
            ]
        )
