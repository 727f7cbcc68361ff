"""What a user would do without a plan: the deck's own schedule, or that with reactive control."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from pipeline.deck.reactive import reactive_takeover
from pipeline.deck.stages import Rules
from pipeline.deck.takeover import take_over_each
from pipeline.plan.values import Floats, as_written
from pipeline.problem.economics import Prices, signed_prices
from pipeline.problem.problem import Problem
from pipeline.problem.wells import well_of

DECK, REACTIVE = "deck", "reactive"
_LEAST_WATER_CUT = 1e-6
"""To Flow, a limit of 0 is no limit."""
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
    has_schedule = produces or len(unscheduled_rows(problem)) < len(problem.wells)
    return [DECK, REACTIVE] if has_schedule else [REACTIVE]


def baseline_schedule(problem: Problem, name: str, holds: Sequence[Holds] = ()) -> Problem:
    """The problem whose initial plan is a baseline. `holds` is by realisation.

    Its grid also has any of the deck's dates that the study's passes over. Under reactive
    control, wells that the deck never controls follow the initial plan. Under both, so do those
    that are drilled.
    """
    if name == DECK:
        held = problem.held(problem.initial)
        return _planning(
            problem, [row for row in unscheduled_rows(problem) if problem.wells[row].name in held]
        )
    holds = holds or [()] * len(problem.realizations)
    baseline = _planning(problem, unscheduled_rows(problem))
    rules = {steering.name: steering.rules for steering in baseline.steering}
    water_cuts = break_even(baseline).tolist()
    takeovers = [
        reactive_takeover(realization.schedule, rules, baseline.grid, water_cuts, held)
        for realization, held in zip(problem.realizations, holds, strict=True)
    ]
    return replace(baseline, takeovers=takeovers)


def unscheduled_rows(problem: Problem) -> list[int]:
    """Wells for which the baselines have only the initial plan: those that the deck never
    controls, and those that they pay to drill and the deck never opens."""
    drilled = problem.held(problem.initial)
    return [
        row
        for row, steering in enumerate(problem.steering)
        if not steering.rules.passive
        and (
            steering.unscheduled
            or (steering.name in drilled and not any(one.deck.flows for one in steering.stages))
        )
    ]


def break_even(problem: Problem) -> Floats:
    """In each step, the water cut above which a producer loses money; 1 if there is none.

    In a waterflood, each unit of liquid produced is taken to cost one of injected water.
    """
    if not problem.deck.has("WATER"):
        return np.ones(problem.grid.steps)
    prices = Prices(economics := problem.study.file.economics, problem.grid)
    per_liquid = prices.per_volume[[0, 2, 3]]
    for text, price in signed_prices(economics).items():
        per_liquid += price * np.outer(_liquids_in(problem, text), prices.discount)
    oil, water, injection = per_liquid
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


def initial_is_deck(problem: Problem) -> bool:
    """Whether the initial plan says all that the deck does, and nothing else."""
    times = tuple(problem.grid.dates[:-1])
    levers_act = problem.held(problem.initial) or any(
        any(lever.keywords(problem.grid, problem.initial[rows])) for lever, rows in problem.levers
    )
    return (
        not levers_act
        and baseline_schedule(problem, DECK).grid == problem.grid
        and all(
            steering.is_deck(times, tuple(targets))
            # The deck's later records may open such a well again, and the plan's do not.
            and not (steering.cautious and steering.rules.window and len(steering.stages) > 1)
            for takeover in problem.takeovers
            for steering, targets in zip(takeover.steering, problem.initial.tolist(), strict=False)
        )
    )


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


def _planning(problem: Problem, planned: list[int]) -> Problem:
    """With the targets of the `planned` rows, and only the levers that hold wells shut."""
    grid, held = problem.grid, problem.held(problem.initial)
    rows = [row for row, well in enumerate(problem.wells) if row in planned or well.name in held]
    rules = {}
    for row in rows:
        own = replace(problem.steering[row].rules, reacts=False)
        rules[problem.wells[row].name] = (
            own if row in planned else Rules.without_target(own.injects)
        )
    schedules = [realization.schedule for realization in problem.realizations]
    takeovers = take_over_each(schedules, rules, grid.start, grid.dates[-1])
    finer = grid.including(grid.second_of(time) for one in set(takeovers) for time in one.times)
    levers = tuple(lever for lever, own in problem.levers if lever.held(grid, problem.initial[own]))
    targets = finer.resample(problem.initial[rows], grid)
    return replace(
        problem,
        takeovers=takeovers,
        wells=[well_of(steering, finer) for steering in takeovers[0].steering],
        levers_by_schedule=dict.fromkeys(schedules, levers),
        grid=finer,
        limits=[],
        initial=np.vstack([targets, *(lever.in_baseline(finer, None) for lever in levers)]),
    )
