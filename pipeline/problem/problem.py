"""Everything about a study that can be known without simulating."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path

import numpy as np

from pipeline.decisions.combined import Kinds
from pipeline.decisions.kind import Held
from pipeline.decisions.registry import modes_of_kinds
from pipeline.decisions.setting import Setting
from pipeline.decisions.wells.targets import WellTargets
from pipeline.deck.case import Case, build_case
from pipeline.deck.inert_gas import with_inert_gas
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
from pipeline.plan.open_limits import OpenLimit
from pipeline.plan.space import Domain
from pipeline.plan.units import Units
from pipeline.plan.values import Flags, Floats, Integers, Plan, adjustments
from pipeline.problem.edited_schedules import followed
from pipeline.problem.realizations import Realization
from pipeline.study.load import Study
from pipeline.study.search import MAX_REPORT_STEPS

MAX_VARIABLES = 2000
_KEPT_VARIANTS = 8
"""Of each case. Most plans of a search have the same edits of the deck as a recent one."""
_SHAPING_THE_SCHEDULE = frozenset({"RUNSPEC", "SCHEDULE"})


@dataclass(frozen=True)
class Problem:
    """A study checked against its decks: its plans, and the cases that simulate them."""

    study: Study
    realizations: list[Realization]
    unreadable: dict[str, str]
    """Why each realisation that is not among them could not be read, by its name."""
    schedule_edits: list[ScheduleEdit]
    """For each realisation. Those with one schedule may share theirs."""
    deck_wells: dict[str, DeckWell]
    """Every well that the deck declares before the horizon ends."""
    decisions: list[Decision]
    """The rows of a plan, each for all the time in which any realisation leaves it to the plan."""
    kinds_by_edit: dict[ScheduleEdit, Kinds]
    setting: Setting
    """What they were read from."""
    units: Units
    grid: Grid
    limits: list[SumLimit]
    open_limits: list[OpenLimit]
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
    keeps_initial_npv: bool = False
    """Whether a plan that is chosen on a finer time grid must also be no worse on this one."""

    @property
    def deck(self) -> Deck:
        return self.realizations[0].deck

    @cached_property
    def domain(self) -> Domain:
        charged = self.study.file.economics.control_change_cost > 0
        rounded = self.study.file.format_version > 1  # Format 1 keeps the paper's exact searches.
        sitings = [(kind.siting, rows) for kind, rows in self.kinds if kind.siting]
        rest = charged, self.kinds.choices, self.initial, rounded, sitings
        return Domain(self.decisions, self.grid, self.limits, *rest, self.open_limits, self.held)

    @property
    def kinds(self) -> Kinds:
        """Of the first realisation."""
        return self.kinds_in(0)

    def kinds_in(self, member: int) -> Kinds:
        return self.kinds_by_edit[self.schedule_edits[member]]

    @cached_property
    def target_rows(self) -> slice:
        """The rows of a plan that have the wells' targets."""
        return self.kinds.find(WellTargets)[1]

    @property
    def wells(self) -> list[Decision]:
        """The decisions in `target_rows`."""
        return self.decisions[self.target_rows]

    @cached_property
    def rows(self) -> list[int]:
        """Where each of `wells` is among the deck's wells."""
        return self.kinds.find(WellTargets)[0].rows

    @cached_property
    def own_decisions(self) -> list[list[Decision]]:
        """For each realisation, with the periods of its own schedule."""
        return [self.kinds_by_edit[edit].decisions for edit in self.schedule_edits]

    @cached_property
    def planned_in(self) -> list[Flags]:
        """For each realisation, where a plan's values have an effect."""
        decisions = dict(zip(self.schedule_edits, self.own_decisions, strict=True))
        existing = {edit: self.grid.existing(own) for edit, own in decisions.items()}
        return [existing[edit] for edit in self.schedule_edits]

    @cached_property
    def sums(self) -> dict[int, SumLimit]:
        """One limit for each of the study's constraints on a sum, with the members of any."""
        sums: dict[int, SumLimit] = {}
        for limit in self.limits:
            members = sums.get(limit.constraint, limit).members | limit.members
            sums[limit.constraint] = replace(limit, members=members)
        return sums

    def engine_request(self) -> EngineRequest:
        kinds = (kind for own in self.kinds_by_edit.values() for kind, _ in own)
        needs_recent = next(filter(None, (kind.needs_recent_flow for kind in kinds)), None)
        return engine_request(self.study, self.deck, needs_recent)

    def held(self, plan: Plan) -> Held:
        """By well: the report steps for which `plan` keeps it shut at first."""
        return self.kinds.held(self.grid, plan)

    @cached_property
    def well_statuses(self) -> list[WellStatuses]:
        """For each realisation."""
        names = list(self.deck_wells)
        distinct = {
            one: WellStatuses.of(one, names, self.grid, self.target_rows)
            for one in set(self.schedule_edits)
        }
        return [distinct[edit] for edit in self.schedule_edits]

    def statuses(self, plan: Plan, member: int, volumes: Volumes) -> Integers:
        """The `Status` of each of the deck's wells in each step of one realisation's simulation."""
        shut = self.kinds_in(member).shut(self.grid, plan)
        return volumes.statuses(self.well_statuses[member], plan, shut)

    def waiting(self, plan: Plan) -> Flags:
        """Where a value on the ladder has no effect, as the plan has yet to open its well."""
        waiting, held = np.zeros(plan.shape, dtype=bool), self.held(plan)
        for row, one in enumerate(self.decisions):
            if not one.steady:
                waiting[row, : held.get(one.name, 0)] = True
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

    def cases(self, inert_gas: bool = False, detailed: bool = False) -> list[Case]:
        return [self.case(index, inert_gas, detailed) for index in range(len(self.realizations))]

    @cached_property
    def editing_rows(self) -> list[int]:
        """Those of the decisions that edit the deck itself."""
        return [row for row, one in enumerate(self.decisions) if one.edits]

    @property
    def template_hashes(self) -> dict[str, str]:
        """By path, of the files on which other plans' decks depend in ways that no case shows."""
        return {path: sha256 for kind, _ in self.kinds for path, sha256 in kind.inputs.items()}

    @property
    def hashes(self) -> dict[str, str]:
        """By path, of every file that a deck is read from."""
        own = (pair for one in self.realizations for pair in one.deck.hashes.items())
        return dict(own) | self.template_hashes

    @property
    def moves_wells(self) -> bool:
        return any(one.moves_well for one in self.decisions)

    def case(self, index: int, inert_gas: bool = False, detailed: bool = False) -> Case:
        realization, kinds = self.realizations[index], self.kinds_in(index)

        def case_of(deck: Deck) -> Case:
            edit, writer, statuses = self.schedule_edits[index], kinds, self.well_statuses[index]
            retested = self._retests[realization.schedule]
            if _SHAPING_THE_SCHEDULE.intersection(deck.differs_in(realization.deck)):
                setting = replace(self.setting, schedule=realization.schedule)
                edit, writer = followed(setting, edit, kinds, edited := Schedule(deck), self.grid)
                if writer is not kinds:
                    statuses = WellStatuses.of(edit, statuses.names, self.grid, self.target_rows)
                    retested = retests(self.retested(edited), self.grid)
            case = build_case(
                with_inert_gas(deck) if inert_gas else deck,
                *(edit, statuses, self.grid, detailed),
                realization.name if self.study.file.realizations else "",
                *(self.vectors, writer, retested),
            )
            return deck.history.continued_by(case) if deck.history else case

        own = case_of(realization.deck)
        if not (rows := self.editing_rows):
            return own

        @lru_cache(_KEPT_VARIANTS)
        def variant(values: tuple[float, ...]) -> Case:
            deck = realization.edited(partial(kinds.edited, values=values))
            if not deck.differs_in(realization.deck):
                return own
            return replace(case_of(deck), is_edited=True, is_variant=True)

        return replace(own, variants=lambda plan: variant(tuple(plan[rows, 0].tolist())))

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
            open_limits=[one.on_grid(grid, self.grid) for one in self.open_limits],
            initial=grid.resample(self.initial, self.grid),
            study_initial=grid.resample(self.study_initial, self.grid),
        )

    def starting_from(self, controls: Path) -> "Problem":
        """The problem with the plan of a controls file as its initial plan."""
        intervals = read_controls(controls, self.decisions, self.grid, self.units, modes_of_kinds())
        grid = self.grid.including(interval.start for interval in intervals)
        check_size(self.study, grid)
        problem = self.on_grid(grid)
        plan = overlaid(problem.initial, intervals, self.decisions, grid)
        if breach := problem.domain.breach(plan):
            raise InputError(f"{controls}: {breach}.")
        added = tuple(sorted(set(grid.seconds) - set(self.grid.seconds)))
        notes = [one for kind, rows in self.kinds for one in kind.warnings_of(grid, plan[rows])]
        return replace(problem, initial=plan, given_times=added, warnings=self.warnings + notes)

    def require_variables(self, steps: int) -> None:
        if not self.domain.free.any():
            cause = "every well is fixed, or shut by the deck: there is nothing to optimise."
            raise self.study.error(("wells",), cause)
        if (count := self.domain.variables(steps)) > MAX_VARIABLES:
            raise self.study.error(
                ("optimizer", "max_steps"),
                f"the finest scale has {count} variables; the limit is {MAX_VARIABLES}.",
            )


def check_size(study: Study, grid: Grid) -> None:
    if grid.steps > MAX_REPORT_STEPS:
        raise study.error(
            ("horizon", "report_steps"),
            f"with the control steps and the deck's events, the grid has {grid.steps} steps; "
            f"the limit is {MAX_REPORT_STEPS}.",
        )
