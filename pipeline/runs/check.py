"""What `wellopt check` says of a study."""

from itertools import compress
from pathlib import Path

import numpy as np

from pipeline.decisions.registry import read_study
from pipeline.deck.inert_gas import with_inert_gas
from pipeline.errors import InputError, counted
from pipeline.evaluation.engine_trials import is_large, preferring_best, try_engines
from pipeline.evaluation.store import Store
from pipeline.flow.choose import choose_engine
from pipeline.flow.engine import EngineSpec
from pipeline.plan.limits import describe
from pipeline.plan.values import number
from pipeline.problem.baselines import (
    DECK,
    GAS_FIELD,
    REACTIVE,
    baseline_names,
    capped_wells,
    describe_reactive,
    limited_wells,
)
from pipeline.problem.build import build_problem
from pipeline.problem.ensemble_files import absent_files
from pipeline.problem.limits import summed_rows
from pipeline.problem.problem import Problem
from pipeline.problem.realizations import read_realizations
from pipeline.runs.cost import describe_cost, require_room, require_room_for_trials
from pipeline.runs.entries import entries_of, problems_of, scales_of
from pipeline.runs.ignored import ignored_at_start
from pipeline.runs.strategy import Strategy


def check_study(path: Path, engine: str | None) -> tuple[list[str], list[str]]:
    """The description and the warnings of a study that `run` would take, and its `[compare]`."""
    study = read_study(path).overridden("simulator", engine=engine)
    problem = build_problem(study, decks=(decks := read_realizations(study)))
    problem.require_variables(study.file.optimizer.scales[-1])
    entries = entries_of(study)
    scales, shared = scales_of(entries), problem
    if scales != set(study.file.optimizer.scales):
        shared = build_problem(study, scales=scales, decks=decks)
    problems_of(shared, entries)
    if (name := study.file.simulator.store) and (store := path.parent / name).is_file():
        Store(store).close()
    request, untried = problem.engine_request(), []
    trials = []
    if is_large(problem.deck):
        untried = ["The deck is large, so Flow has not been asked whether it can start it."]
    else:
        trials = try_engines(problem, request)
        faults = [trial.fault for trial in trials if trial.fault]
        if len(faults) == len(trials) > 1:
            raise InputError("\n".join([*absent_files(study), *faults]))
        request = preferring_best(request, trials)
    spec = choose_engine(request)
    require_room(problem, strategy := Strategy.of(problem, study.file.optimizer, spec))
    if spec.inert_gas:
        with_inert_gas(problem.deck)
    lines = _describe_problem(problem, spec, strategy)
    if "compare" in study.file.model_fields_set:
        require_room_for_trials(problem, entries, spec)
        each = study.file.compare.budget_per_variable
        plans = (
            f"{each:,} plans for each variable"
            if each
            else f"{study.file.optimizer.budget:,} plans"
        )
        lines.append(f"Compare: {counted(len(entries), 'trial')} of up to {plans}")
    ignored = ignored_at_start(problem, spec, trials)
    return lines, [*spec.passed_over, *untried, *ignored, *problem.warnings]


def _describe_problem(problem: Problem, spec: EngineSpec, strategy: Strategy) -> list[str]:
    units, grid, settings = problem.units, problem.grid, problem.study.file.optimizer
    lines = [
        f"Deck:    {problem.deck.path}",
        f"Units:   {units.name} (liquid {units.liquid}, gas {units.gas}, {units.pressure})",
        f"Horizon: {grid.start:%Y-%m-%d} to {grid.date(grid.steps):%Y-%m-%d}, "
        f"{number(grid.days[-1])} days in {grid.steps} report steps",
        f"Scales:  {', '.join(map(str, settings.scales))} control steps "
        f"({settings.method}, budget {settings.budget}, seed {settings.seed})",
        f"Engine:  {spec.title}",
        f"Cost:    {describe_cost(problem, strategy)}",
    ]
    sections = _decisions(problem) | {
        "Constraints": [
            _constraint(problem, index) for index in range(len(problem.study.file.constraints))
        ],
        "Realisations": [
            f"{one.name}, weight {one.weight:.3g}"
            for one in problem.realizations
            if problem.study.file.realizations
        ],
        "The deck's schedule": problem.schedule_edits[0].describe(),
        "Baselines": _baselines(problem),
    }
    for title, entries in sections.items():
        lines += [f"{title}:", *(f"  {entry}" for entry in entries)] if entries else []
    return lines


def _decisions(problem: Problem) -> dict[str, list[str]]:
    sections: dict[str, list[str]] = {}
    initial = np.where(problem.domain.existing, problem.initial, np.nan)
    for kind, rows in problem.kinds.with_rows:
        lines = kind.describe(problem.grid, initial[rows], problem.units)
        sections.setdefault(kind.HEADING, []).extend(lines)
    return sections


def _constraint(problem: Problem, index: int) -> str:
    limit = problem.study.file.constraints[index]
    text = f"{limit.result or 'sum of ' + ', '.join(limit.wells)}: {describe(*limit.bounds)}"
    if limit.max_open is not None:
        text = f"open wells of {', '.join(limit.wells)}: at most {limit.max_open}"
    if limit.start:
        text += f" from {limit.start:%Y-%m-%d}"
    if limit.end:
        text += f" until {limit.end:%Y-%m-%d}"
    if limit.is_sum:
        members = compress(problem.decisions, summed_rows(problem.study, index, problem.decisions))
        names = (f"group {one.name}" if one.of_group else one.name for one in members)
        text += f", counting {', '.join(names)}"
    caps = (one for one in problem.open_limits if one.constraint == index)
    return text + (f", counting {', '.join(cap.names)}" if (cap := next(caps, None)) else "")


def _baselines(problem: Problem) -> list[str]:
    names, lines = baseline_names(problem), []
    if DECK in names:
        lines.append("deck: its own schedule")
    if REACTIVE in names:
        lines.append(f"reactive: {describe_reactive(problem)}")
    else:
        lines.append(f"no reactive control: {GAS_FIELD}")
    if limited := limited_wells(problem):
        lines.append(f"the study's limits also hold for {', '.join(limited)}")
    if capped := capped_wells(problem):
        lines.append(f"to meet max_open, they keep {', '.join(capped)} shut for a time")
    return lines
