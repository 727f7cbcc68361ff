"""What a strategy costs, in words, and whether max_simulations and the workers suit it."""

from pipeline.coarse.blocks import wanted_blocks
from pipeline.errors import counted
from pipeline.evaluation.coarse_model import coarse_obstacle
from pipeline.evaluation.restart_check import has_history
from pipeline.flow.engine import EngineSpec
from pipeline.problem.problem import Problem
from pipeline.runs.entries import Entry
from pipeline.runs.strategy import Strategy
from pipeline.search.effort import Sampling
from pipeline.search.ladder import AUTOS_WIDTH
from pipeline.search.methods.cmaes import usual_population
from pipeline.study.search import Optimizer

_FAR_MORE = 3


def require_room(problem: Problem, strategy: Strategy, use: str = "") -> None:
    ceiling, least = strategy.settings.max_simulations, strategy.least_runs
    if ceiling is None or ceiling >= least:
        return
    cause = (
        f"should be at least {least}{use}: {strategy.before} for the initial plan and the "
        f"baselines, {least - strategy.before - strategy.after} for one more plan, and "
        f"{strategy.after} to confirm it."
    )
    if strategy.checked:
        cause += " `check_gain = false` under [simulator] needs fewer."
    raise problem.study.error(("optimizer", "max_simulations"), cause)


def require_room_for_trials(problem: Problem, entries: list[Entry], spec: EngineSpec) -> None:
    for entry in {entry.settings.method: entry for entry in entries}.values():
        strategy = Strategy.of(problem, entry.settings, spec, reports=False)
        require_room(problem, strategy, " for a trial of `compare`")


def describe_cost(problem: Problem, strategy: Strategy) -> str:
    text = (
        f"up to {strategy.most_runs_with_map:,} runs of the full deck, "
        f"{strategy.before + strategy.after:,} of them for baselines and checks"
    )
    if strategy.finer_plans:
        runs = strategy.realizations * strategy.finer_plans
        text += f" and {runs:,} to choose the plan on steps cut in {strategy.refinement}"
    elif strategy.checked:
        text += f"; {strategy.runs_on_finer_grid:,} have {strategy.refinement} times the steps"
    if has_history(problem):
        text += f"; {_history_text(strategy)}"
    if not strategy.wants_coarse:
        return text
    if not strategy.coarse:
        return f"{text}; no coarse model, as the deck has {coarse_obstacle(problem)}"
    blocks = wanted_blocks(problem.deck.cell_count)
    surveys = "" if strategy.restarts else f", after {counted(strategy.realizations, 'survey')}"
    return (
        f"{text}; about {strategy.cheap_runs:,} of a coarse model, "
        f"with some {round(blocks, -1):,} blocks for a grid of {problem.deck.cell_count:,} cells"
        f"{surveys}"
    )


def _history_text(strategy: Strategy) -> str:
    if strategy.restarts:
        each = " in each realisation" if strategy.realizations > 1 else ""
        return f"the history is simulated once{each}, if a restart after it passes its test"
    if strategy.forks and not strategy.keeps_every_run:
        return "the history is shared by the search's plans"
    return "the history is in each"


def idle_workers(problem: Problem, settings: Optimizer, spec: EngineSpec, slots: int) -> str | None:
    """What to say if there are far more `slots` than the search's batches can fill."""
    strategy = Strategy.of(problem, settings, spec)
    if slots < _FAR_MORE * (width := batch_runs(strategy)):
        return None
    advice = f"`parallel = {slots}` under [optimizer]"
    wider = Strategy.of(problem, settings.model_copy(update={"parallel": slots}), spec)
    if settings.method == "gps":
        advice = f'`method = "auto"` with {advice}'
    elif settings.method == "pso" or (settings.method == "cmaes" and settings.cmaes.population):
        advice = f"A larger `{settings.method}.population`"
    elif (widest := batch_runs(wider)) < slots / 2 and not strategy.samples:
        advice += ", with a larger `budget`,"
    elif widest < slots / 2:
        most = f"`parallel = {widest}`, the most that samples can use,"
        advice = most if widest > width else "`sample = false`"
    return (
        f"This run has {slots} workers, but its batches are of about {width} simulations. "
        f"{advice} would widen them, and change the result."
    )


def batch_runs(strategy: Strategy) -> int:
    settings, variables, each = strategy.settings, strategy.variables, strategy.realizations
    plans = {
        "auto": settings.parallel or AUTOS_WIDTH,
        "cmaes": settings.cmaes.population
        or max(usual_population(variables), settings.parallel or 0),
        "gps": 2 * variables,
        "pso": settings.pso.population,
    }
    if strategy.samples:
        each = Sampling.within(float("inf"), settings, variables).members
    return each * plans[settings.method]
