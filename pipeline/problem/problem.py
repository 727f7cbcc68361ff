"""Everything about a study that can be known without simulating."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pipeline.decisions.wells.rules import well_of
from pipeline.deck.case import Case, build_case, restarted
from pipeline.deck.inert_gas import with_inert_gas
from pipeline.deck.lever import Lever, held_wells, with_rows
from pipeline.deck.planned_well import PlannedWell
from pipeline.deck.retests import may_die_for_lift, retests
from pipeline.deck.schedule import Schedule
from pipeline.deck.schedule_edit import ScheduleEdit
from pipeline.deck.source import Deck
from pipeline.deck.vectors import Vector
from pipeline.deck.well_status import WellStatuses
from pipeline.deck.wells import DeckWell
from pipeline.errors import InputError
from pipeline.flow.choose import EngineRequest, engine_request
from pipeline.flow.volumes import Volumes
from pipeline.plan.controls_file import overlaid, read_controls
from pipeline.plan.decision import Decision
from pipeline.plan.grid import Grid
from pipeline.plan.limits import SumLimit
from pipeline.plan.space import Domain
from pipeline.plan.units import Units
from pipeline.plan.values import Flags, Floats, Integers, Plan, adjustments
from pipeline.problem.realizations import Realization
from pipeline.study.load import Study
from pipeline.study.search import MAX_REPORT_STEPS

MAX_VARIABLES = 2000


@dataclass(frozen=True)
class Problem:
    study: Study
    realizations: list[Realization]
    unreadable: dict[str, str]
    """Why each realisation that is not among them could not be read, by its name."""
    schedule_edits: list[ScheduleEdit]
    deck_wells: dict[str, DeckWell]
    """Every well that the deck declares before the horizon ends."""
    decisions: list[Decision]
    """The rows of a plan, each for all the time in which any realisation leaves it to the plan."""
    levers_by_schedule: dict[Schedule, tuple[Lever, ...]]
    units: Units
    grid: Grid
    limits: list[SumLimit]
    initial: Plan
    """Where a search starts."""
    study_initial: Plan
    """As the study gives it, whatever controls file the search starts from. Baselines use this."""
    warnings: list[str]
    named_vectors: dict[str, list[Vector]]
    """By how the study writes them."""
    vectors: tuple[Vector, ...]
    """Those that each simulation reads besides the usual ones."""
    group_controls: frozenset[str]
    """Which of GCONPROD and GCONINJE the study or any of its decks has."""
    given_times: tuple[int, ...] = ()
    """Report times that only a starting plan asked for."""

    @property
    def deck(self) -> Deck:
        return self.realizations[0].deck

    @cached_property
    def domain(self) -> Domain:
        charged = self.study.file.economics.control_change_cost > 0
        choices = [(lever.choice, rows) for lever, rows in self.levers if lever.choice]
        rounded = self.study.file.format_version > 1  # Format 1 keeps the paper's exact searches.
        return Domain(
            self.decisions, self.grid, self.limits, charged, choices, self.initial, rounded
        )

    @cached_property
    def levers(self) -> list[tuple[Lever, slice]]:
        """Of the first realisation, each with its rows of a plan."""
        return list(
            with_rows(self.levers_by_schedule[self.realizations[0].schedule], len(self.wells))
        )

    @property
    def wells(self) -> list[Decision]:
        """Their targets, which are the first rows of a plan."""
        return self.decisions[: len(self.planned_wells)]

    @cached_property
    def own_decisions(self) -> list[list[Decision]]:
        """For each realisation, with the periods of its own schedule."""
        distinct = {
            one.schedule: decisions_of(edit, self.levers_by_schedule[one.schedule], self.grid)
            for one, edit in first_of_each_schedule(self.realizations, self.schedule_edits)
        }
        return [distinct[one.schedule] for one in self.realizations]

    @cached_property
    def planned_in(self) -> list[Flags]:
        """For each realisation, where a plan's values have an effect."""
        pairs = zip(self.realizations, self.own_decisions, strict=True)
        decisions = {one.schedule: own for one, own in pairs}
        existing = {schedule: self.grid.existing(own) for schedule, own in decisions.items()}
        return [existing[one.schedule] for one in self.realizations]

    @cached_property
    def sums(self) -> dict[int, SumLimit]:
        """One limit for each of the study's constraints on a sum, with the members of any."""
        sums: dict[int, SumLimit] = {}
        for limit in self.limits:
            members = sums.get(limit.constraint, limit).members | limit.members
            sums[limit.constraint] = replace(limit, members=members)
        return sums

    def engine_request(self) -> EngineRequest:
        levers = (lever for own in self.levers_by_schedule.values() for lever in own)
        needs_recent = next(filter(None, (lever.needs_recent_flow for lever in levers)), None)
        return engine_request(self.study, self.deck, needs_recent)

    def held(self, plan: Plan) -> dict[str, int]:
        """By well: the report steps for which `plan` keeps it shut at first."""
        return held_wells([lever for lever, _ in self.levers], len(self.wells), self.grid, plan)

    @cached_property
    def well_statuses(self) -> list[WellStatuses]:
        """For each realisation."""
        names = list(self.deck_wells)
        distinct = {one: WellStatuses.of(one, names, self.grid) for one in set(self.schedule_edits)}
        return [distinct[edit] for edit in self.schedule_edits]

    def statuses(self, plan: Plan, member: int, volumes: Volumes) -> Integers:
        """The `Status` of each of the deck's wells in each step of one realisation's simulation."""
        return volumes.statuses(self.well_statuses[member], plan, self.held(plan))

    def waiting(self, plan: Plan) -> Flags:
        """Where a well's target has no effect, as the plan has yet to open it."""
        waiting, held = np.zeros(plan.shape, dtype=bool), self.held(plan)
        for row, well in enumerate(self.wells):
            waiting[row, : held.get(well.name, 0)] = True
        return waiting

    def adjustments(self, plan: Plan, member: int | None = None) -> Flags:
        """The changes that someone has to make in the field, which are those of live targets.

        In any realisation, unless one is given.
        """
        live = self.domain.existing if member is None else self.planned_in[member]
        return adjustments(plan, live & ~self.waiting(plan) & ~self.domain.steady[:, None])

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
    def rows(self) -> list[int]:
        """Where each controlled well is among the deck's wells."""
        return [list(self.deck_wells).index(well.name) for well in self.wells]

    @property
    def planned_wells(self) -> list[PlannedWell]:
        """For each controlled well, in the first realisation."""
        return self.schedule_edits[0].planned_wells

    def cases(self, inert_gas: bool = False, detailed: bool = False) -> list[Case]:
        return [self.case(index, inert_gas, detailed) for index in range(len(self.realizations))]

    def case(self, index: int, inert_gas: bool = False, detailed: bool = False) -> Case:
        realization = self.realizations[index]
        return build_case(
            with_inert_gas(realization.deck) if inert_gas else realization.deck,
            self.schedule_edits[index],
            self.well_statuses[index],
            self.grid,
            detailed,
            realization.name if self.study.file.realizations else "",
            self.vectors,
            self.levers_by_schedule[realization.schedule],
            self._retests[realization.schedule],
        )

    @cached_property
    def _retests(self) -> dict[Schedule, tuple[str, ...]]:
        schedules = {one.schedule for one in self.realizations}
        return {schedule: retests(self.retested(schedule), self.grid) for schedule in schedules}

    def is_under_group_control(self, well: DeckWell) -> bool:
        """Whether the deck or the study has group controls for any role that the well has."""
        controls = well.controls_between(self.grid.start, self.grid.dates[-1]).values()
        injects = {bool(control.injects) for control in controls} or {bool(well.preferred)}
        return bool({"GCONINJE" if one else "GCONPROD" for one in injects} & self.group_controls)

    def retested(self, schedule: Schedule) -> list[DeckWell]:
        """Under group control, a well that is brought back upsets how Flow shares the target out,
        and gains that the deck itself does not get follow from that."""
        start, end = self.grid.start, self.grid.dates[-1]
        return [
            well
            for well in (schedule.wells[name] for name in self.deck_wells)
            if (well.completed or end) < end
            and not (may_die_for_lift(well, start, end) or self.is_under_group_control(well))
        ]

    def restarted_cases(self) -> list[Case]:
        triples = zip(self.cases(), self.realizations, self.schedule_edits, strict=True)
        return [restarted(case, one.deck, edit) for case, one, edit in triples]

    def only(self, members: Sequence[int]) -> "Problem":
        """The same problem on some of its realisations, which are given by their index."""
        if len(members) == len(self.realizations):
            return self
        kept, total = [self.realizations[at] for at in members], self.weights[list(members)].sum()
        return replace(
            self,
            realizations=[replace(one, weight=float(one.weight / total)) for one in kept],
            schedule_edits=[self.schedule_edits[at] for at in members],
        )

    def on_grid(self, grid: Grid) -> "Problem":
        """The same problem with more report steps."""
        return replace(
            self,
            grid=grid,
            limits=[
                replace(one, members=grid.resample(one.members, self.grid)) for one in self.limits
            ],
            initial=grid.resample(self.initial, self.grid),
            study_initial=grid.resample(self.study_initial, self.grid),
        )

    def starting_from(self, controls: Path) -> "Problem":
        """The problem with the plan of a controls file as its initial plan."""
        intervals = read_controls(controls, self.decisions, self.grid, self.units)
        grid = self.grid.including(interval.start for interval in intervals)
        check_size(self.study, grid)
        problem = self.on_grid(grid)
        plan = overlaid(problem.initial, intervals, self.decisions, grid)
        if breach := problem.domain.breach(plan):
            raise InputError(f"{controls}: {breach}.")
        added = tuple(sorted(set(grid.seconds) - set(self.grid.seconds)))
        return replace(problem, initial=plan, given_times=added)

    def require_variables(self, steps: int) -> None:
        if not self.domain.free.any():
            cause = "every well is fixed, or shut by the deck: there is nothing to optimise."
            raise self.study.error(("wells",), cause)
        if (count := self.domain.variables(steps)) > MAX_VARIABLES:
            raise self.study.error(
                ("optimizer", "max_steps"),
                f"the finest scale has {count} variables; the limit is {MAX_VARIABLES}.",
            )


def decisions_of(edit: ScheduleEdit, levers: Sequence[Lever], grid: Grid) -> list[Decision]:
    """The rows of a plan, with the periods of one realisation's schedule."""
    wells = [well_of(well, grid) for well in edit.planned_wells]
    return [*wells, *(one for lever in levers for one in lever.decisions)]


def first_of_each_schedule(
    realizations: Sequence[Realization], schedule_edits: Sequence[ScheduleEdit]
) -> Iterator[tuple[Realization, ScheduleEdit]]:
    seen = set[Schedule]()
    for realization, edit in zip(realizations, schedule_edits, strict=True):
        if realization.schedule not in seen:
            seen.add(realization.schedule)
            yield realization, edit


def check_size(study: Study, grid: Grid) -> None:
    if grid.steps > MAX_REPORT_STEPS:
        raise study.error(
            ("horizon", "report_steps"),
            f"with the control steps and the deck's events, the grid has {grid.steps} steps; "
            f"the limit is {MAX_REPORT_STEPS}.",
        )
