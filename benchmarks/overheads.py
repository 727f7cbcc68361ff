"""What sharing saves, and what wellopt and Docker add to a simulation."""

import os
import shlex
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from statistics import median

import click
import numpy as np

from benchmarks.common import FINEST_STEPS, evaluator_of, print_table, problem_of
from pipeline.deck.source import INCLUDE_FOLDER
from pipeline.evaluation.executor import usable_cores
from pipeline.flow.choose import choose_engine, engine_request
from pipeline.flow.docker import DockerEngine
from pipeline.flow.engine import PLUMBING, EngineSpec, with_overrides
from pipeline.flow.job import DECK_NAME, Job
from pipeline.flow.native import FLOW_ENVIRONMENT
from pipeline.flow.workspace import Workspace
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.search.methods.gps import PatternSearch
from pipeline.search.score import Score
from pipeline.study.search import Gps


def poll(problem: Problem) -> list[Plan]:
    space = problem.domain.uniform(FINEST_STEPS, problem.initial)
    points = PatternSearch(space.point(problem.initial), Score(0), Gps()).ask()
    return [space.plan(point) for point in points]


def timed(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def evaluate(problem: Problem, plans: Sequence[Plan]) -> tuple[float, list[float]]:
    """Seconds, with the workers' start, and NPVs."""
    began = time.perf_counter()
    with evaluator_of(problem) as evaluator:
        npvs = [score.npv for score in evaluator(plans)]
        return time.perf_counter() - began, npvs


def staged_decks(workspace: Workspace, problem: Problem, plans: Sequence[Plan]) -> list[str]:
    """A folder in the workspace for each plan, ready for bare Flow."""
    case = problem.cases()[0]
    workspace.simulate(Job(case, problem.initial))
    for number, plan in enumerate(plans):
        folder = workspace.scratch / f"bare{number}"
        folder.mkdir()
        (folder / INCLUDE_FOLDER).symlink_to(f"../{INCLUDE_FOLDER}")
        (folder / DECK_NAME).write_text(case.short_deck(case.schedule(plan)))
    return [f"bare{number}" for number in range(len(plans))]


def bare_flow(spec: EngineSpec) -> str:
    arguments = with_overrides(PLUMBING, spec.arguments)
    return f'cd "$0" && TMPDIR="$PWD" flow {DECK_NAME} {shlex.join(arguments)} >flow.log 2>&1'


@click.group(help=__doc__)
def main() -> None: ...


@main.command()
def sharing() -> None:
    """A full GPS poll at 8 steps on PUNQ-S3, with and without shared pasts."""
    problems = [problem_of("punq_s3", engine="embedded", share_past=on) for on in (False, True)]
    plans = poll(problems[0])
    (alone, expected), (shared, npvs) = (evaluate(problem, plans) for problem in problems)
    difference = np.abs(np.array(npvs) / expected - 1).max()
    print_table(
        ["Plans", "Without (s)", "With (s)", "Ratio", "Largest relative NPV difference"],
        [[len(plans), f"{alone:.1f}", f"{shared:.1f}", f"{alone / shared:.2f}", f"{difference:g}"]],
    )


@main.command()
@click.option("--count", default=24)
def throughput(count: int) -> None:
    """The same PUNQ-S3 decks through wellopt, sharing off, and under `xargs -P`."""
    problem = problem_of("punq_s3", engine="native", share_past=False)
    plans = poll(problem)[:count]
    spec = choose_engine(engine_request(problem.study, problem.deck))
    with closing(Workspace(spec)) as workspace:
        xargs = partial(
            subprocess.run,
            ["xargs", "-n1", f"-P{usable_cores()}", "sh", "-c", bare_flow(spec)],
            input=" ".join(staged_decks(workspace, problem, plans)).encode(),
            cwd=workspace.scratch,
            env=os.environ | FLOW_ENVIRONMENT,
            check=True,
        )
        rounds = [(timed(xargs), evaluate(problem, plans)[0]) for _ in range(2)]
    bare, ours = np.mean(rounds, axis=0)
    print_table(
        ["Plans", "xargs (s)", "wellopt (s)", "Throughput"],
        [[count, f"{bare:.1f}", f"{ours:.1f}", f"{bare / ours:.1%}"]],
    )


@main.command()
@click.option("--count", default=20)
@click.option("--image", default="wellopt-flow")
def docker(count: int, image: str) -> None:
    """A quickstart simulation through the Docker engine, and by `flow` in the same container."""
    problem = problem_of("quickstart", engine="docker", image=image)
    plans, case = poll(problem)[:count], problem.cases()[0]
    spec = choose_engine(engine_request(problem.study, problem.deck))
    with closing(Workspace(spec)) as workspace:
        folders = staged_decks(workspace, problem, plans)
        label = f"--filter=label={DockerEngine.label()}"
        container = subprocess.check_output(["docker", "ps", "-q", label], text=True).strip()
        settings = [f"--env={name}={value}" for name, value in FLOW_ENVIRONMENT.items()]
        # The clock runs inside the container, so `docker exec` itself is not counted.
        script = f"a=$(date +%s%N); {bare_flow(spec)} && echo $(($(date +%s%N) - a))"
        command = ["docker", "exec", *settings, container, "sh", "-c", script]
        pairs = [
            (
                int(subprocess.check_output([*command, folder])) / 1e9,
                timed(partial(workspace.simulate, Job(case, plan))),
            )
            for folder, plan in zip(folders, plans, strict=True)
        ]
    direct, ours = (median(times) for times in zip(*pairs, strict=True))
    print_table(
        ["Plans", "Direct (s)", "Engine (s)", "Added (s)"],
        [[count, f"{direct:.3f}", f"{ours:.3f}", f"{ours - direct:.3f}"]],
    )


if __name__ == "__main__":
    main()
