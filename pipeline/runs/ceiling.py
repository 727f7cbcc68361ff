"""How many runs of the full deck a search may make, once all else is provided for."""

import math
from dataclasses import dataclass, replace

from pipeline.coarse.blocks import wanted_blocks
from pipeline.deck.case import Role
from pipeline.evaluation.coarse_model import LARGE_DECK, coarse_obstacle, wants_coarse_model
from pipeline.evaluation.evaluator import may_restart
from pipeline.evaluation.tally import Tally
from pipeline.flow.engine import EngineSpec
from pipeline.flow.job import Job
from pipeline.problem.baselines import baseline_names, baseline_schedule
from pipeline.problem.problem import Problem
from pipeline.runs.entries import Entry
from pipeline.runs.gain_check import checked_count
from pipeline.search.sampled.effort import LEAST_RUNS, Effort, wants_samples
from pipeline.search.steered.search import coarse_budget
from pipeline.study.search import Optimizer


@dataclass(frozen=True)
class FixedRuns:
    """Runs of the full deck besides the plans that follow the initial one."""

    before: int
    """The initial plan and the baselines."""
    after: int
    """The deck in best/, and the check on a finer grid."""
    searching: int
    """The least that a search needs."""
    checked: int
    """The realisations in the check on a finer grid."""


def keeps_every_run(problem: Problem, settings: Optimizer) -> bool:
    """Where full runs are few and dear, each is kept, and initial/ and best/ need no more.

    Such runs share no past, so a long history speaks against it.
    """
    if wants_samples(settings, len(problem.realizations)):
        return True
    short_history = len(problem.schedule_edits[0].history) <= problem.grid.steps / 8
    return (
        problem.deck.cell_count >= LARGE_DECK
        and short_history
        and _expects_coarse_model(problem, settings)
    )


def fixed_runs(problem: Problem, settings: Optimizer, spec: EngineSpec) -> FixedRuns:
    kept_apart = not keeps_every_run(problem, settings)
    each = len(problem.realizations)
    kinds = dict(zip(problem.schedule_edits, problem.realizations, strict=True))
    starts = max(
        _distinct_starts(replace(problem, realizations=[one], schedule_edits=[edit]))
        for edit, one in kinds.items()
    )
    restarts = 2 * may_restart(problem, spec)  # The history, and the initial plan from its end.
    checked = checked_count(problem, settings)
    samples = wants_samples(settings, each) and not _expects_coarse_model(problem, settings)
    return FixedRuns(
        before=each * (starts + kept_apart * (1 + restarts)),
        after=each * kept_apart + checked * (starts + 1),
        searching=each + LEAST_RUNS * samples,
        checked=checked,
    )


def require_room(problem: Problem, settings: Optimizer, spec: EngineSpec, use: str = "") -> None:
    if settings.max_simulations is None:
        return
    fixed = fixed_runs(problem, settings, spec)
    if settings.max_simulations < (least := fixed.before + fixed.searching + fixed.after):
        raise problem.study.error(
            ("optimizer", "max_simulations"),
            f"should be at least {least}{use}: {fixed.before} for the initial plan and the "
            f"baselines, {fixed.searching} for one more plan, and {fixed.after} to confirm it."
            + " `check_gain = false` under [simulator] needs fewer."
            * bool(fixed.checked),
        )


def require_room_for_trials(problem: Problem, entries: list[Entry], spec: EngineSpec) -> None:
    for entry in {entry.settings.method: entry for entry in entries}.values():
        require_room(problem, entry.settings, spec, " for a trial of `compare`")


def describe_cost(problem: Problem, spec: EngineSpec) -> str:
    settings, each = problem.study.file.optimizer, len(problem.realizations)
    fixed, ceiling = fixed_runs(problem, settings, spec), settings.max_simulations or math.inf
    besides, coarse = fixed.before + fixed.after, _expects_coarse_model(problem, settings)
    if wants_samples(settings, each):
        room = math.inf if coarse else ceiling - besides - each
        steering = Effort.within(room, problem.domain, settings).runs
        usual = min(besides + 2 * each + steering * (not coarse), ceiling)
        text = f"about {usual:,} runs of the full deck"
    else:
        steering = each * coarse_budget(problem.domain, settings)
        text = (
            f"up to {min(besides + each * (settings.budget - 1), ceiling):,} runs of the full deck"
        )
    text += f", {besides:,} of them for baselines and checks"
    if not wants_coarse_model(settings, problem.deck):
        return text
    if not coarse:
        return f"{text}; no coarse model, as the deck has {coarse_obstacle(problem)}"
    blocks = wanted_blocks(problem.deck.cell_count)
    return (
        f"{text}; about {steering:,} of a coarse model, "
        f"with some {round(blocks, -1):,} blocks for a grid of {problem.deck.cell_count:,} cells"
    )


def _expects_coarse_model(problem: Problem, settings: Optimizer) -> bool:
    return wants_coarse_model(settings, problem.deck) and not coarse_obstacle(problem)


def _distinct_starts(problem: Problem) -> int:
    """An initial plan that is the deck's own schedule is simulated only once."""
    tally = Tally()
    for one in (problem, *(baseline_schedule(problem, name) for name in baseline_names(problem))):
        tally.note([Job(one.case(0), one.initial)])
    return tally[Role.FULL]
