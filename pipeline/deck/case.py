"""A case: one deck made ready to be rendered with any plan."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from enum import Enum, auto
from functools import cached_property
from itertools import chain
from typing import Protocol

from pipeline.deck.inputs import InputFile
from pipeline.deck.keywords import OUTPUT, SECTIONS, Keyword, compose
from pipeline.deck.schedule_edit import ScheduleEdit
from pipeline.deck.source import INCLUDE_FOLDER, Deck
from pipeline.deck.timeline import dates_keyword, first_time, start_of
from pipeline.deck.units import units_of
from pipeline.deck.vectors import FIELD_TOTALS, WELL_RATES, WELL_TOTALS, Vector, requests
from pipeline.deck.well_status import WellStatuses
from pipeline.files import digest
from pipeline.plan.grid import DAY, Grid
from pipeline.plan.values import Floats, Plan, Shut
from pipeline.resources import template

_OUTPUT_SWITCHES = re.compile(
    rf"{OUTPUT.pattern}|FMTOUT|MULTOUT|UNIFOUT|NOSIM|NOGGF|INIT|GRIDFILE|RUNSUM|SEPARATE|EXCEL"
)
WRITE_STATE = compose("RPTRST", [["BASIC=2"]])


class Role(Enum):
    FULL = auto()
    COARSE = auto()
    SURVEY = auto()
    """A moment of the full deck, for Flow to work out its cells."""


class PlanWriter(Protocol):
    """What a case needs of a study's kinds of decision. Its `repr` tells all that it writes."""

    def keywords(self, grid: Grid, plan: Plan) -> list[str]: ...

    def shut(self, grid: Grid, plan: Plan) -> Shut: ...

    def is_deck(self, grid: Grid, plan: Plan) -> bool: ...


@dataclass(frozen=True)
class RestartPoint:
    """The end of the history, as another simulation has left it."""

    root: str
    """The name, without their endings, of its files among those of the case."""
    rereads_schedule: bool
    """Whether Flow takes wells and groups from the deck, and only their state from the file. Then
    no limit can be lost that the initial plan does not reach and another plan would."""


@dataclass(frozen=True, eq=False)
class Case:
    """One realisation's deck, cut at each report step for a plan's keywords."""

    opening: tuple[Keyword, ...]
    """All that precedes the horizon: the model, the summary requests and the history."""
    files: dict[str, InputFile]
    wells: WellStatuses
    grid: Grid
    events: tuple[tuple[Keyword, ...], ...]
    """The deck's own keywords at the start of each report step."""
    retests: tuple[str, ...]
    """For each report step, what brings back the wells that Flow gives up on."""
    is_edited: bool
    """Whether it differs from the deck under any plan."""
    first_day: float
    start_day: float
    """Days from the deck's START to where Flow begins, and to the start of the horizon."""
    history_steps: int
    units: str
    detailed: bool = False
    """Whether the run keeps its summary files and maps its final state."""
    is_restart_deck: bool = False
    """Whether the user's deck starts from a restart file."""
    keeps_state: bool = False
    """Whether the run keeps its cells and its restart file at the start of the horizon."""
    after_history: RestartPoint | None = None
    """Where Flow begins, if it passes over the history."""
    realization: str = ""
    """Its name, in a study that has several."""
    role: Role = Role.FULL
    has_gas: bool = True
    vectors: tuple[Vector, ...] = ()
    """Those that are read besides the usual ones."""
    writer: PlanWriter | None = None
    is_reordered: bool = False
    """Whether `well_names` are not the deck's own list."""
    own_events: tuple[tuple[Keyword, ...], ...] | None = None
    """In place of `events`, for a plan that changes nothing: see `ScheduleEdit.own_events`."""
    variants: Callable[[Plan], "Case"] | None = None
    """Where plans may edit the deck itself: the case for each."""
    is_variant: bool = False
    """Whether it has one plan's edits of the deck, so that few others will share its head."""

    @property
    def well_names(self) -> tuple[str, ...]:
        """Every well of the deck, in the order of the rows of `Volumes`."""
        return self.wells.names

    @cached_property
    def head(self) -> str:
        return _text(self.opening)

    @cached_property
    def digest(self) -> str:
        hashes = sorted(file.sha256 for file in self.files.values())
        # Stored volumes have their wells in this order, which another realisation may have set.
        order = [repr(self.well_names)] if self.is_reordered else []
        return digest(self.head, *hashes, self.skeleton, *order)

    @cached_property
    def past(self) -> str:
        """Equal for cases that reach the horizon in the same state, whatever they write."""
        section, flowing = "", []
        for keyword in self.opening:
            section = keyword.name if keyword.name in SECTIONS else section
            is_idle = keyword.name == "WELLDIMS" or _OUTPUT_SWITCHES.fullmatch(keyword.name)
            if section != "SUMMARY" and not is_idle:
                flowing.append(keyword.text)
        return digest(*flowing)  # An attached file has its hash in its name.

    @cached_property
    def future(self) -> str:
        """The same for their horizons, without a plan's controls."""
        return digest(self.skeleton.replace(WRITE_STATE.text, ""))

    @cached_property
    def identity(self) -> str:
        """Cases with one digest can still differ in how they write a plan."""
        return digest(self.digest, repr((self.writer, self.retests, self.is_edited)))

    @property
    def head_name(self) -> str:
        return f"{self.digest[:16].upper()}.INC"

    @property
    def report_days(self) -> Floats:
        return self.start_day + self.grid.days

    @cached_property
    def skeleton(self) -> str:
        """The horizon's schedule without our controls."""
        return self._schedule([""] * self.grid.steps)

    def shut(self, plan: Plan) -> Shut:
        return self.writer.shut(self.grid, plan) if self.writer else {}

    def controls(self, plan: Plan, retest: bool = True) -> list[str]:
        """The plan's keywords for each report step. A plan that is the deck has none."""
        steps = self.writer.keywords(self.grid, plan) if self.writer else [""] * self.grid.steps
        if retest and (self.is_edited or any(steps)):
            return list(map("".join, zip(steps, self.retests, strict=True)))
        return steps

    def for_plan(self, plan: Plan) -> "Case":
        """The case that renders `plan`, whose head, files and digest have the plan's edits.

        It is the deck's own, if the plan says just what that does.
        """
        case = self.variants(plan) if self.variants else self
        if case.own_events is None or case.is_variant or not case.writer:
            return case
        return case._as_deck if case.writer.is_deck(case.grid, plan) else case

    @cached_property
    def _as_deck(self) -> "Case":
        return replace(self, events=self.own_events or (), own_events=None, writer=None)

    def schedule(self, plan: Plan, retest: bool = True) -> str:
        case = self.for_plan(plan)
        return case._schedule(case.controls(plan, retest))

    def deck(self, plan: Plan) -> str:
        return f"{self.for_plan(plan).head}{self.schedule(plan)}END\n"

    def short_deck(self, schedule: str) -> str:
        """A deck that includes the head as a file, which is written once for all plans."""
        return f"{_text(self._short_opening)}{schedule}END\n"

    @property
    def _short_opening(self) -> tuple[Keyword, ...]:
        if self.is_variant:  # A file for each would fill the scratch folder.
            return self.opening
        return (compose("INCLUDE", [[f"'{INCLUDE_FOLDER}/{self.head_name}'"]]),)

    def _schedule(self, controls: Sequence[str]) -> str:
        return "".join(map("".join, zip(self._events, controls, self._dates, strict=True)))

    def places_in(self, name: str, plan: Plan) -> list[str | None]:
        """Where each line of the head, or of the short deck around it, came from."""
        keywords = list(self.opening)
        if name != self.head_name:
            keywords = list(self._short_opening)
            for events, controls, date in zip(
                self.events, self.controls(plan), self._dates, strict=True
            ):
                keywords += [
                    *events,
                    Keyword("", controls, "the plan's controls"),
                    Keyword("", date),
                ]
        return [keyword.place for keyword in keywords for _ in range(keyword.text.count("\n"))]

    @cached_property
    def _events(self) -> list[str]:
        return list(map(_text, self.events))

    @cached_property
    def _dates(self) -> list[str]:
        return [dates_keyword(self.grid.date(k + 1)).text + "\n" for k in range(self.grid.steps)]


def _text(keywords: Iterable[Keyword]) -> str:
    return "".join(keyword.text for keyword in keywords)


def build_case(
    deck: Deck,
    edit: ScheduleEdit,
    wells: WellStatuses,
    grid: Grid,
    detailed: bool = False,
    realization: str = "",
    vectors: tuple[Vector, ...] = (),
    writer: PlanWriter | None = None,
    retests: tuple[str, ...] = (),
) -> Case:
    own = edit.own_events
    own_events = _by_step(own, grid, detailed) if own and own.keys() <= set(grid.dates) else None
    declared = [name for name, well in edit.wells.items() if well.declared < grid.dates[-1]]
    return Case(
        opening=(*_model(deck, detailed, vectors), *chain(*edit.history)),
        files=deck.attached,
        wells=wells,
        grid=grid,
        events=_by_step(edit.events, grid, detailed),
        own_events=own_events,
        retests=retests or ("",) * grid.steps,
        is_edited=edit.is_edited,
        first_day=(first_time(deck) - start_of(deck)).total_seconds() / DAY,
        start_day=(grid.start - start_of(deck)).total_seconds() / DAY,
        history_steps=len(edit.history),
        units=units_of(deck).name,
        detailed=detailed,
        is_restart_deck=deck.restart is not None,
        realization=realization,
        role=Role.COARSE if deck.coarse else Role.FULL,
        has_gas=deck.has("GAS"),
        vectors=vectors,
        writer=writer,
        is_reordered=list(wells.names) != declared,
    )


def _by_step(
    events: Mapping[datetime, list[Keyword]], grid: Grid, detailed: bool
) -> tuple[tuple[Keyword, ...], ...]:
    steps = [tuple(events.get(time, ())) for time in grid.dates[:-1]]
    if detailed:
        steps[-1] += (WRITE_STATE,)
    return tuple(steps)


def _model(deck: Deck, detailed: bool, vectors: Sequence[Vector]) -> list[Keyword]:
    """The sections up to the SCHEDULE keyword, writing no output but what is read."""
    sections = {
        name: [keyword for keyword in keywords if not _OUTPUT_SWITCHES.fullmatch(keyword.name)]
        for name, keywords in deck.sections.items()
    }
    sections["RUNSPEC"].append(compose("UNIFOUT"))
    maps = detailed and units_of(deck).name != "PVT-M"  # Flow cannot write a grid in these units.
    sections["GRID"].insert(1, compose("INIT") if maps else compose("GRIDFILE", [["0", "0"]]))
    usual = template("summary.inc.j2").render(
        field=[*FIELD_TOTALS, *(f"{key[:-1]}R" for key in FIELD_TOTALS)],
        wells=[*WELL_TOTALS, *WELL_RATES, "WBHP"],
    )
    read_by_deck = deck.find("SCHEDULE", "ACTIONX") or deck.find("SCHEDULE", "UDQ")
    own_requests = sections.get("SUMMARY", [])[1:] if detailed or read_by_deck else []
    sections["SUMMARY"] = [Keyword("SUMMARY", usual), *requests(vectors), *own_requests]
    sections["SCHEDULE"] = [compose("SCHEDULE")]
    return [keyword for name in ("", *SECTIONS) for keyword in sections.get(name, [])]
