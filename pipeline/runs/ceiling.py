"""How many runs of the full deck a search may make, once all else is provided for."""

import math
from dataclasses import dataclass, replace

from pipeline.coarse.blocks import wanted_blocks
from pipeline.coarse.deck import obstacle
from pipeline.deck.case import Role
from pipeline.evaluation.coarse_model import LARGE_DECK, wants_coarse_model
from pipeline.evaluation.evaluator import may_restart
from pipeline.evaluation.tally import Tally
from pipeline.flow.engine import EngineSpec
from pipeline.flow.job import Job
from pipeline.optimize.steered.search import coarse_budget
from pipeline.problem.baselines import baseline_names, baseline_schedule
from pipeline.problem.problem import Problem
from pipeline.study.search import Optimizer


@dataclass(frozen=True)
class FixedRuns:
    """Runs of the full deck besides the plans that follow the initial one."""

    before: int
    """The initial plan and the baselines."""
    after: int
    """The deck in best/, and the check on a finer grid."""


def keeps_every_run(problem: Problem, settings: Optimizer) -> bool:
    """Where full runs are few and dear, each is kept, and initial/ and best/ need no more.

    Such runs share no past, so a long history speaks against it.
    """
    short_history = len(problem.takeovers[0].history) <= problem.grid.steps / 8
    return (
        problem.deck.cell_count >= LARGE_DECK
        and short_history
        and wants_coarse_model(settings, problem.deck)
        and not obstacle(problem.deck)
    )


def fixed_runs(problem: Problem, settings: Optimizer, spec: EngineSpec) -> FixedRuns:
    kept_apart = not keeps_every_run(problem, settings)
    each = len(problem.realizations)
    kinds = dict(zip(problem.takeovers, problem.realizations, strict=True))
    starts = max(
        _distinct_starts(replace(problem, realizations=[one], takeovers=[takeover]))
        for takeover, one in kinds.items()
    )
    restarts = 2 * may_restart(problem, spec)  # The history, and the initial plan from its end.
    check = starts + 1 if problem.study.file.simulator.check_gain else 0
    return FixedRuns(each * (starts + kept_apart * (1 + restarts)), each * (kept_apart + check))


def require_room(problem: Problem, settings: Optimizer, spec: EngineSpec) -> None:
    if settings.max_simulations is None:
        return
    fixed, each = fixed_runs(problem, settings, spec), len(problem.realizations)
    if settings.max_simulations < (least := fixed.before + each + fixed.after):
        checks = problem.study.file.simulator.check_gain
        raise problem.study.error(
            ("optimizer", "max_simulations"),
            f"should be at least {least}: {fixed.before} for the initial plan and the baselines, "
            f"{each} for one more plan, and {fixed.after} to confirm it."
            + " `check_gain = false` under [simulator] needs fewer."
            * checks,
        )


def describe_cost(problem: Problem, spec: EngineSpec) -> str:
    settings, each = problem.study.file.optimizer, len(problem.realizations)
    fixed = fixed_runs(problem, settings, spec)
    besides = fixed.before + fixed.after
    most = min(besides + each * (settings.budget - 1), settings.max_simulations or math.inf)
    text = f"up to {most:,} runs of the full deck, {besides:,} of them for baselines and checks"
    if not wants_coarse_model(settings, problem.deck):
        return text
    if reason := obstacle(problem.deck):
        return f"{text}; no coarse model, as the deck has {reason}"
    blocks = wanted_blocks(problem.deck.cell_count)
    return (
        f"{text}; about {each * coarse_budget(problem.domain, settings):,} of a coarse model, "
        f"with some {round(blocks, -1):,} blocks for {problem.deck.cell_count:,} cells"
    )


def _distinct_starts(problem: Problem) -> int:
    """An initial plan that is the deck's own schedule is simulated only once."""
    tally = Tally()
    for one in (problem, *(baseline_schedule(problem, name) for name in baseline_names(problem))):
        tally.note([Job(one.case(0), one.initial)])
    return tally[Role.FULL]
