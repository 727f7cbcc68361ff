"""What a user would do without a plan: the deck's own schedule, or that with reactive control."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from pipeline.decisions.combined import Kinds
from pipeline.decisions.kind import Kind
from pipeline.decisions.wells.targets import WellTargets
from pipeline.deck.planned_well import PlannedWell
from pipeline.deck.reactive import reactive_edit
from pipeline.deck.schedule_edit import edit_schedule
from pipeline.deck.stages import Rules, within_limits
from pipeline.deck.vectors import FIELD_TOTALS
from pipeline.plan.values import Floats, as_written
from pipeline.problem.across_realizations import in_any
from pipeline.problem.economics import Prices, signed_prices
from pipeline.problem.kept_shut import KeptShut
from pipeline.problem.problem import Problem

DECK, REACTIVE = "deck", "reactive"
_LEAST_WATER_CUT = 1e-6
"""To Flow, a limit of 0 is no limit."""
_GAS = FIELD_TOTALS.index("FGPT")
GAS_FIELD = "the field earns nothing from oil, so no water cut tells when to shut a well"
_LIQUIDS = {"FOP": (1, 0, 0), "FWP": (0, 1, 0), "FLP": (1, 1, 0), "FWI": (0, 0, 1)}
"""Whether a rate or total counts the oil produced, the water produced and that injected."""

Holds = Collection[tuple[datetime, str]]
"""Dates on which the deck opens a well again that reactive control has shut for good."""


def baseline_names(problem: Problem) -> list[str]:
    start, end = problem.grid.start, problem.grid.dates[-1]
    produces = any(
        control.flows and not control.injects
        for well in problem.deck_wells.values()
        for control in well.controls_between(start, end).values()
    )
    names = []
    if produces or len(unscheduled_rows(problem, 0)) < len(problem.wells):
        names.append(DECK)
    if not is_gas_field(problem):
        names.append(REACTIVE)
    return names


def may_reopen(problem: Problem) -> bool:
    """Whether any deck has later records, which could undo a shut-in by reactive control."""
    start, end = problem.grid.start, problem.grid.dates[-1]
    schedules = {one.schedule for one in problem.realizations}
    return not is_gas_field(problem) and any(
        change.time > start
        for schedule in schedules
        for well in schedule.wells.values()
        for change in well.changes_between(start, end)
    )


def is_gas_field(problem: Problem) -> bool:
    """One that earns nothing from oil, so that no water cut tells when a well loses money."""
    if not problem.deck.has("OIL"):
        return True
    prices = Prices(problem.study.file.economics, problem.grid).per_volume
    return bool((prices[_GAS] > 0).any() and not (_per_liquid(problem)[0] > 0).any())


def baseline_schedule(problem: Problem, name: str, holds: Sequence[Holds] = ()) -> Problem:
    """The problem whose initial plan is a baseline. `holds` is by realisation.

    Its grid also has any of the deck's dates that the study's passes over. Under reactive
    control, wells that the deck never controls follow the study's initial plan. Under both, so do
    those that a plan holds shut at first.
    """
    baseline = _under_study_rules(problem, name)
    if name == DECK:
        return baseline
    holds, water_cuts = holds or [()] * len(problem.realizations), break_even(baseline).tolist()
    schedule_edits = [
        reactive_edit(
            realization.schedule,
            {well.name: well.rules for well in edit.planned_wells},
            *(baseline.grid, water_cuts, held),
        )
        for realization, edit, held in zip(
            problem.realizations, baseline.schedule_edits, holds, strict=True
        )
    ]
    kinds = {one: baseline.kinds_in(at).with_wells_of(one) for at, one in enumerate(schedule_edits)}
    return replace(baseline, schedule_edits=schedule_edits, kinds_by_edit=kinds)


def unscheduled_rows(problem: Problem, member: int) -> list[int]:
    """Those of `Problem.wells` for which one realisation's baselines have only the study's initial
    plan: its deck never controls them, or they are held shut at first and it never opens them."""
    held = problem.held(problem.study_initial)
    return [
        row
        for row, well in enumerate(problem.schedule_edits[member].planned_wells)
        if not well.rules.passive
        and (
            well.unscheduled
            or (well.name in held and not any(one.deck.flows for one in well.stages))
        )
    ]


def break_even(problem: Problem) -> Floats:
    """In each step, the water cut above which a producer loses money; 1 if there is none.

    In a waterflood, each unit of liquid produced is taken to cost one of injected water.
    """
    if not problem.deck.has("WATER"):
        return np.ones(problem.grid.steps)
    oil, water, injection = _per_liquid(problem)
    margin = oil + injection * _injects_water(problem)
    # Unrounded, the discount leaves its last digit in, and the limit seems to change.
    cuts = as_written(margin / np.where(oil > water, oil - water, 1))
    return np.where(oil > water, np.clip(cuts, _LEAST_WATER_CUT, 1), 1)


def unseen_prices(problem: Problem) -> list[str]:
    """Those that play no part in when reactive control shuts a well."""
    economics = problem.study.file.economics
    unseen = [text for text in signed_prices(economics) if not any(_liquids_in(problem, text))]
    return unseen + ["well_cost_per_day"] * bool(economics.well_cost_per_day)


def describe_reactive(problem: Problem) -> str:
    cuts = break_even(problem)
    if cuts.min() >= 1:
        return "no water cut makes a producer lose money"
    span = " to ".join(dict.fromkeys(f"{cut:.1%}" for cut in (cuts.min(), cuts.max())))
    return f"each producer shut at a water cut of {span}"


def limited_wells(problem: Problem, loosens: bool = False) -> list[str]:
    """Those for which the study has a tighter limit than the deck, or with `loosens`, another.

    The deck's own schedule meets a looser limit as it is. Reactive control takes it, so that a
    plan gains nothing by the mere change of a limit.
    """
    schedule_edits = dict.fromkeys(problem.schedule_edits)
    return [
        well.name
        for row, well in enumerate(problem.wells)
        if any(_is_limited(one.planned_wells[row], loosens) for one in schedule_edits)
    ]


def capped_wells(problem: Problem) -> list[str]:
    """Those that the deck runs and that the baselines keep shut for a time, to meet `max_open`."""
    if not problem.open_limits:
        return []
    kinds = baseline_schedule(problem, DECK).kinds_by_edit.values()
    names = {name for one in kinds for name, *_ in one.find(KeptShut)[0].periods}
    return [name for name in problem.deck_wells if name in names]


def initial_is_deck(problem: Problem) -> bool:
    """Whether the initial plan says all that the deck does, and nothing else."""
    kinds = (problem.kinds_by_edit[edit] for edit in set(problem.schedule_edits))
    return (
        all(own.is_deck(problem.grid, problem.initial) for own in kinds)
        and not limited_wells(problem)
        and baseline_schedule(problem, DECK).grid == problem.grid
    )


def _per_liquid(problem: Problem) -> Floats:
    """The discounted prices of oil produced, water produced and water injected, in each step."""
    prices = Prices(economics := problem.study.file.economics, problem.grid)
    per_liquid = prices.per_volume[[0, 2, 3]]
    for text, price in signed_prices(economics).items():
        per_liquid += price * np.outer(_liquids_in(problem, text), prices.discount)
    return per_liquid


def _liquids_in(problem: Problem, text: str) -> tuple[int, int, int]:
    keyword = problem.named_vectors[text][0].keyword
    return _LIQUIDS.get(keyword[:-1], (0, 0, 0)) if keyword[-1] in "RT" else (0, 0, 0)


def _injects_water(problem: Problem) -> bool:
    start, end = problem.grid.start, problem.grid.dates[-1]
    return any(well.injects == "water" for well in problem.wells) or any(
        control.flows and control.injects == "water"
        for well in problem.deck_wells.values()
        for control in well.controls_between(start, end).values()
    )


def _under_study_rules(problem: Problem, name: str) -> Problem:
    """The deck's schedule, with the wells that the study holds shut and its limits on each."""
    grid, initial = problem.grid, problem.study_initial
    held = problem.held(initial)
    members = {one.schedule: at for at, one in enumerate(problem.realizations)}
    planned = {
        schedule: [
            row
            for row in unscheduled_rows(problem, at)
            if name == REACTIVE or problem.wells[row].name in held
        ]
        for schedule, at in members.items()
    }
    loosens = name == REACTIVE
    edited = {*held, *limited_wells(problem, loosens)}
    edited |= {name for limit in problem.open_limits for name in limit.shuttable}
    rows = [
        row
        for row, well in enumerate(problem.wells)
        if well.name in edited or any(row in own for own in planned.values())
    ]
    edits = {}
    for schedule, own in planned.items():
        wells = problem.schedule_edits[members[schedule]].planned_wells
        rules = {
            wells[row].name: _baseline_rules(wells[row].rules, row in own, loosens) for row in rows
        }
        edits[schedule] = edit_schedule(schedule, rules, grid.start, grid.dates[-1])
    finer = grid.including(grid.second_of(time) for one in edits.values() for time in one.times)
    targets = finer.resample(initial[problem.target_rows][rows], grid)
    plan = np.vstack([targets, *(kind.in_baseline(finer, None) for kind in _holding(problem))])
    names, holding = list(problem.deck_wells), _holding(problem)
    kinds = {one: Kinds((WellTargets.of(one, grid, names), *holding)) for one in edits.values()}
    baseline = replace(
        problem,
        schedule_edits=[edits[one.schedule] for one in problem.realizations],
        decisions=in_any([one.decisions for one in kinds.values()]),
        kinds_by_edit=kinds,
        grid=finer,
        limits=[],
        open_limits=[],
        initial=plan,
        study_initial=plan,
    )
    for member in members.values() if problem.open_limits else ():
        edit = baseline.schedule_edits[member]
        shut = KeptShut.under(problem.open_limits, baseline, member)
        kinds = kinds | {edit: Kinds((*kinds[edit].members, shut))}
    return replace(baseline, kinds_by_edit=kinds)


def _holding(problem: Problem) -> list[Kind]:
    """The kinds that hold wells shut, which bind a baseline as they do a plan."""
    grid, initial = problem.grid, problem.study_initial
    return [kind for kind, rows in problem.kinds if kind.held(grid, initial[rows])]


def _baseline_rules(rules: Rules, is_planned: bool, loosens: bool) -> Rules:
    return replace(rules, reacts=False) if is_planned else rules.only_limits(loosens)


def _is_limited(well: PlannedWell, loosens: bool) -> bool:
    rules = well.rules.only_limits(loosens)
    return any(within_limits(stage.deck, rules) != stage.deck for stage in well.stages)
