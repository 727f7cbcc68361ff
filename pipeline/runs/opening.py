"""What a search simulates first: the initial plan, the history and the baselines."""

import logging

from pipeline.errors import counted
from pipeline.evaluation.baselines import baseline_jobs
from pipeline.evaluation.coarse_model import survey_jobs
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.restart_check import record_histories, start_from_histories
from pipeline.evaluation.set_aside import working_evaluator, working_initially
from pipeline.evaluation.simulator import Simulator
from pipeline.flow.job import LOG_NAME
from pipeline.flow.log import cut_steps
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.runs.strategy import Strategy

log = logging.getLogger("wellopt")


def prepare_initial_plan(problem: Problem, simulator: Simulator, strategy: Strategy) -> None:
    """Have it keep the history for the others, or else run those of them that need not wait."""
    if strategy.restarts:
        record_histories(problem, simulator)
    elif strategy.keeps_every_run and not strategy.samples:
        evaluator = Evaluator(problem, simulator, detailed=True)
        jobs = evaluator.jobs([problem.initial]) + baseline_jobs(problem, evaluator.cases_of)
        simulator.run(jobs + (survey_jobs(problem, simulator) if strategy.coarse else []))


def open_search(
    problem: Problem, simulator: Simulator, strategy: Strategy
) -> tuple[Evaluator, Strategy]:
    """An evaluator on the realisations that work, and the strategy as the history leaves it."""
    simulator.begin_search()
    prepare_initial_plan(problem, simulator, strategy)
    problem = working_initially(problem, simulator, strategy.keeps_every_run)
    if strategy.restarts and (
        reason := start_from_histories(problem, simulator, strategy.keeps_every_run)
    ):
        log.info("Plans cannot start from a restart file after the history: %s.", reason)
        strategy = strategy.without_restarts()
    if strategy.dear_runs:
        simulator.usual_cuts = _usual_cuts(problem, simulator)
    return working_evaluator(problem, simulator, strategy.keeps_every_run), strategy


def restart_warnings(evaluator: Evaluator, plan: Plan) -> list[str]:
    """Where Flow barely converges, the rounding in a restart file changes which steps it cuts."""
    simulator, problem = evaluator.simulator, evaluator.objective.problem
    jobs, cuts = Evaluator(problem, simulator, detailed=True).jobs([plan]), 0
    for job in (job for job in jobs if simulator.histories.routed(job).case.after_history):
        history, (outcome,) = simulator.histories.of(job.case), simulator.run([job])
        if history and outcome.volumes:
            own = outcome.files[LOG_NAME].removeprefix(history.log)
            cuts += cut_steps(own.decode(errors="replace"))
    if not cuts:
        return []
    return [
        f"Under the best plan, Flow cut {counted(cuts, 'time step')} after its restart from the "
        "history. From the start of the deck it may cut others, which can change the NPV by about "
        "1%. The command in best/README.txt runs it that way."
    ]


def _usual_cuts(problem: Problem, simulator: Simulator) -> int:
    """The most that the initial plan has in any realisation."""
    jobs = Evaluator(problem, simulator, detailed=True).jobs([problem.initial])
    logs = (files[LOG_NAME] for _, files in simulator.require(jobs, "The initial plan").values())
    return max(cut_steps(one.decode(errors="replace")) for one in logs)
