"""Warnings of what the chosen Flow ignores in the deck, in Flow's own words."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace

from pipeline.deck.keywords import Keyword
from pipeline.errors import InputError
from pipeline.evaluation.engine_trials import EngineTrial, try_engine
from pipeline.evaluation.simulator import Simulator
from pipeline.flow.choose import choose_engine
from pipeline.flow.engine import EngineSpec
from pipeline.flow.job import INITIAL_PLAN, LOG_NAME, Job
from pipeline.flow.unsupported import Unsupported, unsupported_in
from pipeline.problem.problem import Problem

_MOST_SCHEDULES = 5
_ECONOMIC_LIMITS = ("WECON", "GECON")
"""Flow names the options of these that it lacks only when they would have acted."""


def ignored_warnings(
    problem: Problem, spec: EngineSpec, logs: Iterable[str], refused: Sequence[Unsupported]
) -> list[str]:
    """The store keeps the logs of detailed runs, so a stored simulation gives the same."""
    return _warnings(problem, spec, unsupported_in(*logs), refused)


def ignored_at_start(
    problem: Problem, spec: EngineSpec, trials: Sequence[EngineTrial]
) -> list[str]:
    """As far as Flow tells before it simulates."""
    own = [one for trial in trials if trial.spec.name == spec.name for one in trial.unsupported]
    return _warnings(problem, spec, own, refused_by_newer_flow(problem, spec) if trials else [])


def refused_by_newer_flow(problem: Problem, spec: EngineSpec) -> list[Unsupported]:
    """Where `auto` took an older Flow than the embedded one, which may ignore these in silence."""
    request = problem.engine_request()
    if request.engine == "auto":
        with suppress(InputError):
            embedded = choose_engine(replace(request, engine="embedded"))
            if embedded.is_newer_than(spec):
                return try_engine(problem, embedded).unsupported
    return []


def logs_of_initial_plan(problem: Problem, simulator: Simulator) -> list[str]:
    """For a command that keeps no deck. It is simulated only if setting it up does not do."""
    schedules = [one.schedule for one in problem.realizations]
    if not any(schedule.keywords(*_ECONOMIC_LIMITS) for schedule in set(schedules)):
        with suppress(InputError):  # A cluster's engine need not be on this machine.
            request = problem.engine_request()
            local = choose_engine(replace(request, engine=simulator.spec.name))
            if local.identity == simulator.spec.identity:
                trial = try_engine(problem, local)
                return trial.logs if trial.works else []
    members = sorted(set(map(schedules.index, schedules)))[:_MOST_SCHEDULES]
    cases = [problem.case(at, simulator.spec.inert_gas, detailed=True) for at in members]
    outcomes = simulator.run([Job(case, problem.initial, title=INITIAL_PLAN) for case in cases])
    return [
        one.files.get(LOG_NAME, b"").decode(errors="replace") for one in outcomes if one.volumes
    ]


def _warnings(
    problem: Problem, spec: EngineSpec, own: Sequence[Unsupported], newer: Sequence[Unsupported]
) -> list[str]:
    flow, named = f"Flow {spec.version}", {one.subject for one in own}
    warnings = [
        f"{_place(problem, one)}{flow} ignores part of the deck, and the results do not allow for "
        f'it. It says: "{one.words}"'
        for one in own
    ]
    return warnings + [
        f"{_place(problem, one)}{flow} may ignore part of the deck without saying so. A later "
        f'Flow says: "{one.words}"'
        for one in newer
        if one.subject not in named and one.keyword not in named
    ]


def _place(problem: Problem, unsupported: Unsupported) -> str:
    """In the user's files. Flow names the lines of a copy, which is gone when the run is."""
    for realization in problem.realizations if unsupported.keyword else ():
        for section in realization.deck.sections.values():
            for keyword in (one for outer in section for one in (outer, *outer.body)):
                if keyword.name == unsupported.keyword and _has_item(keyword, unsupported.value):
                    return f"{keyword.place}: "
    return ""


def _has_item(keyword: Keyword, value: str) -> bool:
    """Flow prints a number with six decimals."""
    with suppress(ValueError):
        value = f"{float(value):g}"
    return value.upper() in keyword.text.upper()
