"""One optimisation, from its initial plan to its run folder."""

import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.objective import Objective
from pipeline.files import read_json, write_atomically, write_csv, write_json
from pipeline.flow.job import Job
from pipeline.optimize.ladder import Scale, climb
from pipeline.optimize.trials import Trials
from pipeline.plan.controls_file import write_controls
from pipeline.plan.values import Plan
from pipeline.problem.problem import build_problem
from pipeline.resources import template
from pipeline.runs.diagnosis import diagnose
from pipeline.runs.gain_check import WORRYING_SHARE, check_gain
from pipeline.runs.kept_deck import KeptDeck
from pipeline.runs.options import Options
from pipeline.runs.report_data import report_series
from pipeline.runs.session import FORMAT_VERSION, MANIFEST, Session, log, read_versioned
from pipeline.runs.valuation import PARTS, Valuation

RESULT = "result.json"
REPORT_DATA = "report.json"
DELIVERABLES = (RESULT, "controls.csv", "history.csv", "schedule.inc", "report.html", REPORT_DATA)
_SNAPSHOT_SECONDS = 3
_AGREEMENT = 0.001


class Run(Session):
    COMMAND = "run"
    PRODUCTS = (*DELIVERABLES, "best", "initial", "failures", "report_data", "tasks")

    def __init__(self, options: Options) -> None:
        problem = build_problem(options.load_study(), options.controls)
        self.settings = problem.study.file.optimizer
        super().__init__(
            options, problem, self.settings.model_dump_json(), str(problem.initial.tolist())
        )
        self.objective = Objective(problem)
        self._scales: list[Scale] = []
        self._search: tuple[Evaluator, Trials, Iterator[Scale]] | None = None
        self._next_snapshot = 0.0

    def kept(self, plan: str) -> KeptDeck:
        return KeptDeck(self.problem, self.out / plan)

    def plan(self, name: str) -> Plan:
        return self.problem.initial if name == "initial" else self._last_scale().best.plan

    def evaluate(self, name: str) -> dict[str, Any]:
        """The worth of the initial or the best plan, from the summary files in its folder."""
        kept, plan = self.kept(name), self.plan(name)
        results = kept.volumes()
        warnings = self.problem.warnings + diagnose(self.problem, plan, results, kept.logs())
        summary = Valuation(self.objective, plan, results).summary()
        return summary | {"engine": self.spec.name, "warnings": warnings}

    def scale(self, level: int) -> dict[str, Any]:
        """Carry the search through a scale. A new process first replays it from the store."""
        try:
            evaluator, trials, ladder = self._search = self._search or self._begin_search()
            evaluator.simulator = self.simulator
            announce = self.follow(trials, self.settings.budget, lambda: self._stage(trials))

            def after_batch() -> None:
                announce()
                if time.monotonic() >= self._next_snapshot:
                    self._write_snapshot()

            trials.on_batch = after_batch
            while len(self._scales) <= level and (scale := next(ladder, None)):
                self._scales.append(scale)
                self._write_snapshot()
                log.info(
                    "Scale %d (%d steps) ended on %s after %d simulations: NPV %s",
                    *(len(self._scales), scale.steps, scale.stop_reason, scale.simulations),
                    f"{scale.best.score.npv:,.0f}",
                )
        except BaseException:
            self._search, self._scales = None, []
            raise
        finally:
            self.simulator.on_simulated = lambda: None
        return _described(self._scales[level]) if level < len(self._scales) else {"skipped": True}

    def finish(self) -> None:
        problem, last = self.problem, self._last_scale()
        best, grid = last.best.plan, problem.grid
        # The starting plan's own days are report steps, which a rerun of this file needs too.
        breaks = last.breaks | np.isin(grid.seconds[:-1], problem.given_times)
        write_controls(self.out / "controls.csv", best, problem.wells, grid, breaks)
        schedule = template("schedule.inc.j2").render(
            start=grid.start,
            end=grid.date(grid.steps),
            schedule=problem.takeovers[0].lead_in + problem.cases()[0].schedule(best),
        )
        write_atomically(self.out / "schedule.inc", schedule)
        data = self._snapshot(best)
        result = data["result"]
        result["stop_reason"] = last.ladder_stop
        whole_run = read_json(self.marker("summary_best"))
        result["warnings"] += whole_run["warnings"]
        if not math.isclose(whole_run["npv"], result["npv"], rel_tol=_AGREEMENT):
            result["warnings"].append(f"The deck in best/ gives an NPV of {whole_run['npv']:,.0f}.")
        if problem.study.file.simulator.check_gain:
            log.info("Checking the gain on a finer time grid")
            result["gain_check"] = check_gain(problem, best, self.simulator)
            result["warnings"] += _gain_warnings(result)
        maps = {"before": "initial", "after": "best"}
        data["maps"] = {when: read_json(self.kept(name).first_map) for when, name in maps.items()}
        write_json(self.out / REPORT_DATA, data | {"finished": True})
        write_report(self.out)
        write_json(self.out / RESULT, result)

    def _last_scale(self) -> Scale:
        self.scale(len(self.settings.scales) - 1)
        return self._scales[-1]

    def _begin_search(self) -> tuple[Evaluator, Trials, Iterator[Scale]]:
        evaluator = Evaluator(self.problem, self.simulator)
        trials = Trials(evaluator, self.problem.initial, self.settings.initial_steps)
        self._search = evaluator, trials, climb(self.problem.domain, trials, self.settings)
        self._write_snapshot()
        return self._search

    def _stage(self, trials: Trials) -> str:
        scales = self.settings.scales
        return f"Scale {scales.index(trials.steps) + 1}/{len(scales)} ({trials.steps} steps)"

    def _write_snapshot(self) -> None:
        """Keep the folder fit for `wellopt report` while the search goes on."""
        write_json(self.out / REPORT_DATA, self._snapshot(None))
        self._next_snapshot = time.monotonic() + _SNAPSHOT_SECONDS

    def _snapshot(self, best: Plan | None) -> dict[str, Any]:
        assert self._search
        evaluator, trials, _ = self._search
        rows = [(n, row.steps, row.npv, row.best_npv) for n, row in enumerate(trials.rows, start=1)]
        write_csv(self.out / "history.csv", ("simulation", "steps", "npv", "best_npv"), rows)
        valuations = []
        for plan in (self.problem.initial, trials.best.plan if best is None else best):
            results = self.simulator.require(
                [Job(case, plan) for case in evaluator.cases], "A plan"
            )
            valuations.append(Valuation(self.objective, plan, [volumes for volumes, _ in results]))
        return {
            "format_version": FORMAT_VERSION,
            "finished": False,
            "result": self._result(trials, *valuations),
            **report_series(*valuations),
        }

    def _result(self, trials: Trials, before: Valuation, after: Valuation) -> dict[str, Any]:
        failed = sum(row.npv is None for row in trials.rows)
        warnings = []
        if after.score.violation:
            warnings.append("No feasible plan was found. This one breaks the constraints least.")
        elif before.score.violation:
            warnings.append(
                "The initial plan breaks a limit on results, so the gain may be negative."
            )
        if failed:
            warnings.append(f"{failed} simulations failed. Their logs are in failures/.")
        parts = (after.cash - before.cash).sum(axis=1).tolist()
        spreads = {"before": before.spread(), "after": after.spread()}
        return {
            "format_version": FORMAT_VERSION,
            "npv": after.score.npv,
            "initial_npv": before.score.npv,
            "gain": after.score.npv - before.score.npv,
            "gain_parts": dict(zip(PARTS, parts, strict=True)),
            "gain_check": None,
            "feasible": not after.score.violation,
            "adjustments": after.adjustments,
            "totals": after.summary()["totals"],
            "realizations": spreads if after.is_ensemble else None,
            "simulations": len(trials.rows),
            "failed_simulations": failed,
            "method": self.settings.method,
            "engine": self.spec.name,
            "stop_reason": None,
            "scales": list(map(_described, self._scales)),
            "warnings": warnings,
        }


def write_report(folder: Path) -> Path:
    from pipeline.reporting.run_page import write_run_page  # matplotlib takes a second to load

    manifest, data = (read_versioned(folder / name) for name in (MANIFEST, REPORT_DATA))
    return write_run_page(folder, data, manifest)


def _described(scale: Scale) -> dict[str, Any]:
    return {
        "steps": scale.steps,
        "npv": scale.best.score.npv,
        "simulations": scale.simulations,
        "stop_reason": scale.stop_reason,
    }


def _gain_warnings(result: dict[str, Any]) -> list[str]:
    check = result["gain_check"]
    if check is None:
        return ["The gain is unchecked: Flow failed on the finer time grid. See failures/."]
    warnings = []
    if result["gain"] > 0 and check["gain"] < WORRYING_SHARE * result["gain"]:
        share = check["gain"] / result["gain"]
        warnings.append(
            f"Only {share:.0%} of the gain survives a finer time grid. Raise report_steps."
        )
    if result["feasible"] and not check["feasible"]:
        warnings.append("On a finer time grid, the plan passes a limit on results in some steps.")
    return warnings
