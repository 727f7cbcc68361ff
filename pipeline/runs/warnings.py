"""What a user must know before trusting a run's gain."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from pipeline.deck.vectors import FIELD_TOTALS
from pipeline.deck.well_status import Status
from pipeline.evaluation.baselines import Baseline, best_of
from pipeline.evaluation.eligibility import deck_targets, past_bounds
from pipeline.evaluation.set_aside import listed
from pipeline.evaluation.valuation import Valuation
from pipeline.flow.volumes import totals_agree
from pipeline.problem.baselines import (
    DECK,
    GAS_FIELD,
    baseline_names,
    capped_wells,
    initial_is_deck,
    is_gas_field,
    limited_wells,
    unseen_prices,
)
from pipeline.problem.problem import Problem
from pipeline.results.result import GainCheck, Result
from pipeline.results.verdict import (
    BASELINE_TITLES,
    foremost_warnings,
    is_below_baseline,
    leading_figures,
    measured_from,
    verdict,
)
from pipeline.search.score import Score

UNSETTLED_REACTIVE = (
    "max_simulations left no room to keep reactive control from opening wells again, "
    "so the gain over it may be overstated."
)
UNCHECKED_GAIN = "The gain is unchecked: Flow failed on the finer time grid. See failures/."
_AGREEMENT = 0.001
_WORRYING_SHARE = 0.8
_UNSURE_CHANGE = 0.5


def baseline_warnings(problem: Problem, baselines: Sequence[Baseline]) -> list[str]:
    simulated = {baseline.name: baseline for baseline in baselines}
    warnings = []
    for name in baseline_names(problem):
        title = BASELINE_TITLES[name]
        if name not in simulated:
            warnings.append(
                f"Flow failed on {title}, so the gain may be overstated. See failures/."
            )
        elif breach := simulated[name].breach:
            warnings.append(
                f"No gain is measured from {title}: it breaks one of the study's limits."
            )
            warnings.append(f"Under {title}, {breach}.")
    if (best := best_of(baselines)) and (past := past_bounds(best.valuation)):
        warnings.append(
            f"The gain is measured from {BASELINE_TITLES[best.name]}, which runs "
            f"{', '.join(past)} beyond the bounds of the study's targets. If those are real "
            "limits, add them as constraints on results."
        )
    warnings += limit_warnings(problem)
    if is_gas_field(problem):
        warnings.append(f"Reactive control is no baseline here: {GAS_FIELD}.")
    elif unseen := unseen_prices(problem):
        warnings.append(
            f"Reactive control shuts wells without regard to {', '.join(unseen)}, "
            "so the gain over it may be overstated."
        )
    if DECK in simulated and (lost := _shut_for_good(problem, simulated[DECK])):
        warnings.append(
            f"Under the deck's own schedule, this Flow cannot run {', '.join(lost)} to the end. "
            "Some of the gain may come from no more than opening them again."
        )
    if idle := _drilled_in_vain(problem, baselines):
        warnings.append(
            f"The baselines pay to drill {', '.join(idle)}, but never get a flow from that, so "
            "the gain may be overstated. See that the deck or `initial` has a target above 0"
            + (", and that max_wells is within max_open." if problem.open_limits else ".")
        )
    return warnings


def limit_warnings(problem: Problem) -> list[str]:
    """Of the wells whose limits in the study are not the deck's."""
    warnings, tighter = [], limited_wells(problem)
    if tighter:
        warnings.append(
            f"The study's limits on {', '.join(tighter)} are tighter than the deck's. The "
            "baselines keep to them too, so they may differ from plain Flow on the deck."
        )
    if capped := capped_wells(problem):
        warnings.append(
            f"To meet max_open, the baselines keep {', '.join(capped)} shut for a time, so they "
            "differ from plain Flow on the deck. The wells that the deck has first stay open."
        )
    if looser := [name for name in limited_wells(problem, loosens=True) if name not in tighter]:
        warnings.append(
            f"The bhp_limit of {', '.join(looser)} is looser than the deck's. Reactive control "
            "has it too, but a gain over the deck's own schedule may come from that alone."
        )
    return warnings


def _drilled_in_vain(problem: Problem, baselines: Sequence[Baseline]) -> list[str]:
    held = problem.held(problem.study_initial)
    drilled = {name for name, steps in held.items() if steps < problem.grid.steps}
    results = [volumes for baseline in baselines for volumes in baseline.valuation.results]
    return [
        well.name
        for well, row in zip(problem.wells, problem.rows, strict=True)
        if well.name in drilled and results and not any(one.wells[:, row].any() for one in results)
    ]


def _shut_for_good(problem: Problem, deck: Baseline) -> list[str]:
    """The wells that Flow has given up on by the end, and that a plan may open again."""
    lost = np.zeros(len(problem.deck_wells), dtype=bool)
    for member, volumes in enumerate(deck.results):
        status = deck.schedule.statuses(deck.schedule.initial, member, volumes)
        retested = {well.name for well in problem.retested(problem.realizations[member].schedule)}
        may_return = [name in retested for name in problem.deck_wells]
        given_up = status == Status.GIVEN_UP
        # An injector that is lost once nothing else flows is no loss.
        was_missed = (given_up & volumes.flowed.any(axis=0)).any(axis=1)
        lost |= given_up[:, -1] & may_return & was_missed
        lost[problem.rows] |= given_up[problem.rows, -1]
    return list(compress(problem.deck_wells, lost))


def fault_warnings(initial: Valuation, baselines: Sequence[Baseline]) -> list[str]:
    deck = next((baseline for baseline in baselines if baseline.name == DECK), None)
    if deck is None or not initial_is_deck(initial.problem):
        return []
    for ours, theirs in zip(initial.results, deck.valuation.results, strict=True):
        found, expected = ours.field.sum(axis=1), theirs.field.sum(axis=1)
        for row in np.flatnonzero(~totals_agree(found, expected, _AGREEMENT)):
            return [
                "DO NOT TRUST THIS RUN. The initial plan should be the deck's own schedule, but "
                f"its {FIELD_TOTALS[row]} is {found[row]:,.0f} where the deck's is "
                f"{expected[row]:,.0f}. This is a fault in wellopt: please report it."
            ]
    return []


def search_warnings(before: Score, after: Score, failed: int) -> list[str]:
    warnings = []
    if after.violation:
        warnings.append("No feasible plan was found. This one breaks the constraints least.")
    elif before.violation:
        warnings.append("The initial plan breaks a limit on results, so the gain may be negative.")
    if round(after.npv) < 0:
        warnings.append(
            f"The best plan found loses money: its NPV is {after.npv:,.0f}. "
            "Check the prices and costs, and whether the bounds let wells be shut."
        )
    if failed:
        warnings.append(f"{failed} simulations failed. Their logs are in failures/.")
    return warnings


def left_out_warnings(names: Sequence[str]) -> list[str]:
    return [f"{listed(names)} failed, and the figures are of the others."] if names else []


def set_aside_warnings(whole: Problem, kept: Problem) -> list[str]:
    """The plan's rows and limits are settled before anything is simulated."""
    if len(kept.names) == len(whole.names):
        return []
    shapes = {
        name: (whole.planned_in[at].tobytes(), deck_targets(whole, DECK, at).targets.tobytes())
        for at, name in enumerate(whole.names)
    }
    remaining = {shapes[name] for name in kept.names}
    names = [name for name, shape in shapes.items() if shape not in remaining]
    if not names:
        return []
    return [
        f"{listed(names)}: set aside, but with a schedule unlike the others' that still shaped the "
        "initial plan and any limits on sums. For the best plan, leave it out of the study."
    ]


def kept_deck_warnings(searched: float, kept: float) -> list[str]:
    agrees = math.isclose(kept, searched, rel_tol=_AGREEMENT)
    return [] if agrees else [f"The deck in best/ gives an NPV of {kept:,.0f}."]


def with_gain_warnings(result: Result) -> Result:
    """A finished result, with the warnings that follow from its own figures, the gravest first."""
    warnings = foremost_warnings(result)
    if is_below_baseline(result):
        warnings.append(verdict(result))
    warnings += result.warnings
    if result.gain_check:
        warnings += finer_grid_warnings(result, result.gain_check)
    return result.model_copy(update={"warnings": list(dict.fromkeys(warnings))})


def finer_grid_warnings(result: Result, check: GainCheck) -> list[str]:
    if leading_figures(result) is check:
        warnings = _chosen_plan_warnings(result, check)
    else:
        warnings = _checked_plan_warnings(result, check)
    if lost := result.baselines.keys() - check.baselines.keys():
        titles = " and ".join(BASELINE_TITLES[name] for name in sorted(lost))
        warnings.append(f"On a finer time grid, Flow failed on {titles}. See failures/.")
    if result.feasible and not check.feasible:
        warnings.append("On a finer time grid, the plan passes a limit on results in some steps.")
    return warnings


def _gains(result: Result, check: GainCheck) -> tuple[float, float]:
    """On the study's time grid and on the finer one, in the same realisations."""
    own = check.sample.gain_on_own_grid if check.sample else result.npv - measured_from(result)[1]
    return own, check.npv - measured_from(check)[1]


def _checked_plan_warnings(result: Result, check: GainCheck) -> list[str]:
    """The run leads with the gain on the study's grid, which the finer one may not bear out."""
    (gain, left), (title, finer) = _gains(result, check), measured_from(check)
    if gain >= 0 > round(left):
        return [f"On a finer time grid, the plan is worse than {title}. Raise report_steps."]
    if gain > 0 and left < _WORRYING_SHARE * gain:
        return [
            f"Only {left / gain:.0%} of the gain survives a finer time grid. Raise report_steps."
        ]
    if abs(left - gain) > max(_UNSURE_CHANGE * abs(gain), _AGREEMENT * abs(finer)):
        return [
            f"The gain changes by more than half on a finer time grid, from {gain:+,.0f} to "
            f"{left:+,.0f}, so neither figure is sure. Raise report_steps."
        ]
    return []


def _chosen_plan_warnings(result: Result, check: GainCheck) -> list[str]:
    """The run leads with the gain on the finer grid, so only a wide gap to the study's matters."""
    (gain, left), (title, before) = _gains(result, check), measured_from(result)
    if round(left) >= 0 > round(result.npv - before):
        where = "over all realisations" if check.sample else "which schedule.inc and best/ have"
        return [
            f"On the study's time grid, {where}, the plan is worse than {title}. "
            "Raise report_steps."
        ]
    if gain > 0 and gain - left > max(_UNSURE_CHANGE * gain, _AGREEMENT * abs(before)):
        return [
            "Most of the gain on the study's time grid is an error of its long steps, which "
            "may have misled the search. More report_steps may find a better plan."
        ]
    return []
