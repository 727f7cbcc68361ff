"""`wellopt simulate --baseline`: what a user would do without a plan."""

from pipeline.errors import InputError
from pipeline.evaluation.baselines import held_shut, valued
from pipeline.evaluation.set_aside import lost, working_under
from pipeline.problem.baselines import (
    DECK,
    GAS_FIELD,
    REACTIVE,
    baseline_names,
    baseline_schedule,
    is_gas_field,
)
from pipeline.results.result import Simulation
from pipeline.results.verdict import BASELINE_TITLES
from pipeline.runs.covered import coverage_warnings
from pipeline.runs.diagnosis import diagnose
from pipeline.runs.kept_deck import KeptDeck
from pipeline.runs.pressure_range import pressure_warnings
from pipeline.runs.session import Session
from pipeline.runs.warnings import left_out_warnings, limit_warnings


def simulate_baseline(session: Session, name: str) -> Simulation:
    problem, spec = session.problem, session.spec
    if name not in (DECK, REACTIVE):
        raise InputError(f"--baseline: should be {DECK!r} or {REACTIVE!r}, not {name!r}.")
    if name == REACTIVE and is_gas_field(problem):
        raise InputError(f"--baseline: there is no reactive control here: {GAS_FIELD}.")
    if name not in baseline_names(problem):
        raise InputError(
            f"--baseline: {problem.deck.path} has no schedule of its own for the study's wells."
        )
    with session.working():
        simulator, unheld = session.simulator, baseline_schedule(problem, name)
        problem = problem.only(working_under(problem, [unheld], simulator))
        schedule = (
            baseline_schedule(problem, DECK) if name == DECK else held_shut(problem, simulator)
        )
        kept = KeptDeck(schedule, session.out / name)
        kept.simulate(schedule.initial, simulator, problem.names)
    schedule, results, logs = kept.simulated()
    warnings = left_out_warnings(lost(session.problem, schedule)) + session.ignored(logs)
    warnings += diagnose(schedule, schedule.initial, results, logs, spec.version)
    problem = problem.only(list(map(problem.names.index, schedule.names)))
    baseline = valued(problem, name, schedule, results)
    warnings = pressure_warnings(BASELINE_TITLES[name], baseline.valuation) + warnings
    if baseline.breach:
        warnings.append(f"This baseline breaks one of the study's limits: {baseline.breach}.")
    warnings += limit_warnings(problem)
    warnings += coverage_warnings(session.problem, session.problem.names, problem.names)
    return baseline.valuation.summary(spec.name, warnings)
