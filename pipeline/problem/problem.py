"""Everything about a study that can be known without simulating."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np

from pipeline.deck.case import Case, build_case, restarted
from pipeline.deck.history import history_end
from pipeline.deck.inert_gas import with_inert_gas
from pipeline.deck.reactions import Reaction
from pipeline.deck.source import Deck
from pipeline.deck.steering import Steering
from pipeline.deck.takeover import Takeover, take_over_each
from pipeline.deck.timeline import first_time
from pipeline.deck.units import units_of
from pipeline.deck.vectors import Vector
from pipeline.deck.wells import DeckWell
from pipeline.errors import InputError
from pipeline.plan.controls_file import overlaid, read_controls
from pipeline.plan.grid import DAY, Grid
from pipeline.plan.limits import SumLimit
from pipeline.plan.projection import InfeasibleError
from pipeline.plan.space import Domain
from pipeline.plan.units import Units
from pipeline.plan.values import Floats, Plan
from pipeline.plan.well import Well
from pipeline.problem.departures import override_warnings, well_warnings
from pipeline.problem.ensemble_files import absent_files
from pipeline.problem.limits import limit_dates, sum_limits
from pipeline.problem.realizations import Realization, read_realizations
from pipeline.problem.vectors import named_vectors
from pipeline.problem.wells import initial_targets, planned_wells, rules_of, well_of
from pipeline.study.load import Study
from pipeline.study.search import MAX_REPORT_STEPS

MAX_VARIABLES = 2000
MIN_STEP_SECONDS = 3600


@dataclass(frozen=True)
class Problem:
    study: Study
    realizations: list[Realization]
    takeovers: list[Takeover]
    deck_wells: dict[str, DeckWell]
    """Every well that the deck declares before the horizon ends."""
    wells: list[Well]
    units: Units
    grid: Grid
    limits: list[SumLimit]
    initial: Plan
    warnings: list[str]
    named_vectors: dict[str, list[Vector]]
    """By how the study writes them."""
    given_times: tuple[int, ...] = ()
    """Report times that only a starting plan asked for."""

    @property
    def deck(self) -> Deck:
        return self.realizations[0].deck

    @cached_property
    def domain(self) -> Domain:
        charged = self.study.file.economics.control_change_cost > 0
        return Domain(self.wells, self.grid, self.limits, charged)

    @cached_property
    def weights(self) -> Floats:
        return np.array([realization.weight for realization in self.realizations])

    @property
    def names(self) -> list[str]:
        return [realization.name for realization in self.realizations]

    @property
    def least_successes(self) -> int:
        """The realisations on which a plan must work."""
        settings = self.study.file.realizations
        return (settings and settings.min_success) or len(self.realizations)

    @cached_property
    def vectors(self) -> tuple[Vector, ...]:
        """Those that each simulation reads besides the usual ones."""
        return tuple(sorted({one for meant in self.named_vectors.values() for one in meant}))

    @cached_property
    def rows(self) -> list[int]:
        """Where each controlled well is among the deck's wells."""
        return [list(self.deck_wells).index(well.name) for well in self.wells]

    @property
    def steering(self) -> list[Steering]:
        """For each controlled well, in the first realisation."""
        return self.takeovers[0].steering

    def cases(self, inert_gas: bool = False, detailed: bool = False) -> list[Case]:
        return [self.case(index, inert_gas, detailed) for index in range(len(self.realizations))]

    def case(self, index: int, inert_gas: bool = False, detailed: bool = False) -> Case:
        realization = self.realizations[index]
        return build_case(
            with_inert_gas(realization.deck) if inert_gas else realization.deck,
            self.takeovers[index],
            list(self.deck_wells),
            self.grid,
            detailed,
            realization.name if self.study.file.realizations else "",
            self.vectors,
        )

    def restarted_cases(self) -> list[Case]:
        triples = zip(self.cases(), self.realizations, self.takeovers, strict=True)
        return [restarted(case, one.deck, takeover) for case, one, takeover in triples]

    def only(self, members: Sequence[int]) -> "Problem":
        """The same problem on some of its realisations, which are given by their index."""
        if len(members) == len(self.realizations):
            return self
        kept, total = [self.realizations[at] for at in members], self.weights[list(members)].sum()
        return replace(
            self,
            realizations=[replace(one, weight=float(one.weight / total)) for one in kept],
            takeovers=[self.takeovers[at] for at in members],
        )

    def on_grid(self, grid: Grid) -> "Problem":
        """The same problem with more report steps."""
        return replace(
            self,
            grid=grid,
            limits=sum_limits(self.study, self.wells, grid, self.units),
            initial=grid.resample(self.initial, self.grid),
        )

    def starting_from(self, controls: Path) -> "Problem":
        """The problem with the plan of a controls file as its initial plan."""
        intervals = read_controls(controls, self.wells, self.grid, self.units)
        grid = self.grid.including(interval.start for interval in intervals)
        _check_size(self.study, grid)
        problem = self.on_grid(grid)
        plan = overlaid(problem.initial, intervals, self.wells, grid)
        for limit in problem.limits:
            if breach := limit.breach(plan, grid):
                raise InputError(f"{controls}: {breach}.")
        added = tuple(sorted(set(grid.seconds) - set(self.grid.seconds)))
        return replace(problem, initial=plan, given_times=added)

    def require_variables(self, steps: int) -> None:
        if not self.domain.free.any():
            cause = "every well is fixed, or shut by the deck: there is nothing to optimise."
            raise self.study.error(("wells",), cause)
        if (count := self.domain.free.any(axis=1).sum() * steps) > MAX_VARIABLES:
            raise self.study.error(
                ("optimizer", "max_steps"),
                f"the finest scale has {count} variables; the limit is {MAX_VARIABLES}.",
            )


def build_problem(
    study: Study,
    controls: Path | None = None,
    scales: Iterable[int] | None = None,
    realizations: list[Realization] | None = None,
) -> Problem:
    """`scales` are the step counts that the grid must hold, if not the optimiser's own."""
    realizations = realizations or read_realizations(study)
    first = realizations[0]
    units, deck_wells = units_of(first.deck), first.schedule.wells
    start, end = _horizon(study, first)
    keys, warnings = planned_wells(study, deck_wells, end)
    rules = {name: rules_of(study, key, deck_wells[name], start, end) for name, key in keys.items()}
    present = _wells_before(first, end)
    for other in realizations[1:]:
        if _completions(_wells_before(other, end), end) != _completions(present, end):
            raise study.error(("realizations",), f"{other.name} has other wells than {first.name}.")
    takeovers = take_over_each([one.schedule for one in realizations], rules, start, end)
    counts = [*(scales or study.file.optimizer.scales), study.file.horizon.report_steps or 1]
    grid = _grid(study, start, end, counts, takeovers)
    steering = takeovers[0].steering
    wells = [well_of(one, grid) for one in steering]
    _check_phases(study, first.deck, wells)
    limits = sum_limits(study, wells, grid, units)
    initial = np.array([initial_targets(study, keys[one.name], one, grid) for one in steering])
    for one in steering:
        acted_on = Reaction.ACTION in takeovers[0].reactions[one.name]
        warnings += well_warnings(study, keys[one.name], one, acted_on)
    warnings += override_warnings(first.schedule, end) + absent_files(study)
    if breach := next(filter(None, (limit.breach(initial, grid) for limit in limits)), None):
        try:
            space = Domain(wells, grid, limits).uniform(1, initial)
            initial = space.plan(space.point(initial))
        except InfeasibleError:
            raise study.error(("constraints",), "no plan meets all of these together.") from None
        if not controls:
            warnings.append(f"The initial values were moved to meet a constraint: {breach}.")
    vectors = named_vectors(study, first.schedule, end)
    problem = Problem(
        study,
        realizations,
        takeovers,
        present,
        wells,
        units,
        grid,
        limits,
        initial,
        warnings,
        vectors,
    )
    return problem.starting_from(controls) if controls else problem


def _horizon(study: Study, realization: Realization) -> tuple[datetime, datetime]:
    horizon, deck, schedule = study.file.horizon, realization.deck, realization.schedule
    start = horizon.start or history_end(deck, schedule.timeline, schedule.wells.values())
    if start < first_time(deck):
        raise study.error(("horizon", "start"), f"the deck begins later, on {first_time(deck)}.")
    end = horizon.end or start + timedelta(seconds=round((horizon.days or 0) * DAY))
    if horizon.end and end <= start:
        raise study.error(("horizon", "end"), f"is not after the start of the horizon, {start}.")
    return start, end


def _grid(
    study: Study, start: datetime, end: datetime, counts: list[int], takeovers: list[Takeover]
) -> Grid:
    length = round((end - start).total_seconds())
    if length < MIN_STEP_SECONDS * max(counts):
        raise study.error(("horizon",), f"{max(counts)} steps would each be under an hour.")
    grid = Grid(start, (0, length))
    grid = grid.including(second for count in counts for second in grid.equal_parts(count))
    grid = grid.including(grid.second_of(time) for one in set(takeovers) for time in one.times)
    grid = grid.including(map(grid.second_of, limit_dates(study, start, end)))
    _check_size(study, grid)
    return grid


def _check_size(study: Study, grid: Grid) -> None:
    if grid.steps > MAX_REPORT_STEPS:
        raise study.error(
            ("horizon", "report_steps"),
            f"with the control steps and the deck's events, the grid has {grid.steps} steps; "
            f"the limit is {MAX_REPORT_STEPS}.",
        )


def _wells_before(realization: Realization, end: datetime) -> dict[str, DeckWell]:
    return {name: well for name, well in realization.schedule.wells.items() if well.declared < end}


def _completions(wells: dict[str, DeckWell], end: datetime) -> list[tuple[str, datetime]]:
    return [(name, min(well.completed or end, end)) for name, well in wells.items()]


def _check_phases(study: Study, deck: Deck, wells: Sequence[Well]) -> None:
    for well in wells:
        needs = {"GRAT": "gas", "WRAT": "water", "ORAT": "oil"}.get(well.mode, well.injects)
        if needs and not deck.has(needs.upper()):
            raise study.error(
                ("wells", well.name), f"{well.name} is set to a flow of {needs}; the deck has none."
            )
