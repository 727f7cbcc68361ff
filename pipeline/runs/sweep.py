"""`wellopt sweep`: one run for each value of a key, each from the best plan of the one before."""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.decisions.registry import read_study
from pipeline.errors import InputError
from pipeline.files import write_csv
from pipeline.plan.projection import InfeasibleError
from pipeline.plan.values import number
from pipeline.problem.build import build_problem
from pipeline.problem.problem import Problem
from pipeline.problem.realizations import read_realizations
from pipeline.results.report import ReportData
from pipeline.runs.cost import require_room
from pipeline.runs.file_names import CONTROLS, SWEEP_DATA, SWEEP_PAGE, SWEEP_TABLE
from pipeline.runs.options import Options
from pipeline.runs.report import REPORT_DATA
from pipeline.runs.run import Run
from pipeline.runs.session import FAILURES, Session, log
from pipeline.runs.strategy import Strategy
from pipeline.search.starts import allowed
from pipeline.study.load import Study
from pipeline.study.variation import Variation

_LATER_SHARE, _LEAST_BUDGET = 0.2, 24
"""Of the budget, for a run that starts from its neighbour's plan; but never fewer plans."""
_SHAPING_THE_DECKS = ("variables", "decisions", "realizations")


class SweepSession(Session):
    COMMAND = "sweep"
    PRODUCTS = (SWEEP_PAGE, SWEEP_TABLE, SWEEP_DATA, "tasks")

    def __init__(self, options: Options) -> None:
        study = read_study(options.study)
        self.variation = variation = Variation.parse(options.vary or "")
        self.values = variation.in_turn(study)
        """In the order of their runs."""
        self._table, *_, key = (str(part).lower() for part in variation.path_in(study))
        if self._table == "optimizer" and getattr(options, key, None) is not None:
            raise InputError(f"--{key}: would take the place of every value of {variation.key}.")
        self._problems = self._checked_problems(study, options)
        inputs = [problem.study.file.optimizer.model_dump_json() for problem in self._problems]
        inputs += [sha256 for problem in self._problems for sha256 in problem.hashes.values()]
        first = self._problems[0]
        super().__init__(options, first, repr(variation), str(first.initial.tolist()), *inputs)
        for problem in self._problems:
            require_room(problem, Strategy.of(problem, problem.study.file.optimizer, self.spec))

    def folder(self, index: int) -> Path:
        return self.out / f"value_{number(self.values[index])}"

    def has_failures(self) -> bool:
        return any((self.folder(at) / FAILURES).exists() for at in range(len(self.values)))

    def has_got_going(self) -> bool:
        return (self.folder(0) / "history.csv").exists()

    def run_value(self, index: int) -> None:
        varied, problem = self._setting(index), self._problems[index]
        log.info("Run %d of %d: %s", index + 1, len(self.values), varied)
        if index:
            neighbour = self._problems[index - 1].starting_from(self.folder(index - 1) / CONTROLS)
            problem = starting_near(problem, neighbour)
        controls = None if index else self.options.controls
        options = replace(self.options, out=self.folder(index), vary=varied, controls=controls)
        run = Run(options, problem, within=self)
        run.listeners, run.retry_failed = self.listeners, self.retry_failed
        run.carry_out()
        self.simulator.simulated += run.simulator.simulated

    def reports(self) -> dict[float, ReportData]:
        """In the order in which the user gave the values."""
        folders = {value: self.folder(self.values.index(value)) for value in self.variation.values}
        return {value: ReportData.read(one / REPORT_DATA) for value, one in folders.items()}

    def finish(self) -> None:
        from pipeline.reporting.sweep_page import Point, write_sweep_page

        points = [
            Point(value, self.folder(self.values.index(value)).name, data)
            for value, data in self.reports().items()
        ]
        rows = [
            (int(one.value) if one.value.is_integer() else one.value, one.npv) for one in points
        ]
        write_csv(self.out / SWEEP_TABLE, ("value", "npv"), rows)
        write_sweep_page(self.out / SWEEP_PAGE, SWEEP_DATA, self.variation.key, points)

    def _setting(self, index: int) -> str:
        return f"{self.variation.key}={number(self.values[index])}"

    def _checked_problems(self, own: Study, options: Options) -> list[Problem]:
        """All are built first, so that a value which cannot be run costs no simulation."""
        problems, decks = list[Problem](), None
        for index, value in enumerate(self.values):
            try:
                study = options.applied_to(self.variation.applied(own, value))
                if index and self._table != "optimizer":
                    budget = study.file.optimizer.budget
                    budget = max(round(_LATER_SHARE * budget), min(budget, _LEAST_BUDGET))
                    study = study.overridden("optimizer", budget=budget)
                if decks is None or self._table in _SHAPING_THE_DECKS:
                    decks = read_realizations(study)
                problem = build_problem(study, None if index else options.controls, decks=decks)
                problem.require_variables(study.file.optimizer.scales[-1])
            except InputError as error:
                raise InputError(f"With {self._setting(index)}: {error}") from None
            problems.append(problem)
        return problems


def starting_near(problem: Problem, neighbour: Problem) -> Problem:
    """With the plan nearest to the neighbour's initial one that its own bounds and limits allow."""
    if problem.grid.dates[0] == neighbour.grid.dates[0]:
        grid = problem.grid.including(neighbour.given_times)
        problem = replace(problem.on_grid(grid), given_times=neighbour.given_times)
    steps = np.searchsorted(neighbour.grid.seconds[:-1], problem.grid.seconds[:-1], "right") - 1
    rows = {(one.name, one.mode): row for row, one in enumerate(neighbour.decisions)}
    plan, domain = problem.initial.copy(), problem.domain
    for row, one in enumerate(problem.decisions):
        if (theirs := rows.get((one.name, one.mode))) is not None:
            known = domain.existing[row] & neighbour.domain.existing[theirs, steps]
            plan[row, known] = neighbour.initial[theirs, steps][known].clip(one.low, one.high)
    near = replace(problem, initial=plan, keeps_initial_npv=True)
    with suppress(InfeasibleError):
        return replace(near, initial=allowed(near.domain, plan))
    return problem
