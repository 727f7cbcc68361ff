"""`wellopt run`: one optimisation, from its initial plan to its run folder."""

import math
import time

import numpy as np

from pipeline.decisions.registry import files_of_kinds
from pipeline.errors import SimulationError, counted
from pipeline.evaluation.baselines import Baseline, best_of
from pipeline.evaluation.ground import ground_of
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.valuation import Valuation
from pipeline.files import read_json, write_atomically, write_csv, write_json
from pipeline.own_files import vacate
from pipeline.plan.controls_output import write_controls, write_controls_by_date
from pipeline.plan.values import Flags, Plan
from pipeline.problem.baselines import REACTIVE, describe_reactive
from pipeline.problem.build import build_problem
from pipeline.problem.problem import Problem
from pipeline.results.report import SaturationMap
from pipeline.results.result import ScaleResult, Simulation
from pipeline.results.verdict import BASELINE_TITLES, SIMPLE_RULE_FILE
from pipeline.runs.baseline_map import baseline_map
from pipeline.runs.coarse import COARSE_FOLDER
from pipeline.runs.cost import idle_workers, require_room
from pipeline.runs.diagnosis import diagnose
from pipeline.runs.file_names import BY_DATE, CONTROLS, RESULT
from pipeline.runs.gain_check import check_gain
from pipeline.runs.kept_deck import KeptDeck
from pipeline.runs.moved_wells import split_gain
from pipeline.runs.opening import prepare_initial_plan, restart_warnings
from pipeline.runs.options import Options
from pipeline.runs.pressure_range import pressure_warnings
from pipeline.runs.report import REPORT_DATA, write_report
from pipeline.runs.sampling import SAMPLES
from pipeline.runs.schedule_files import write_schedules
from pipeline.runs.search import Search
from pipeline.runs.session import FAILURES, Session, log
from pipeline.runs.stages import Course, Stage
from pipeline.runs.standing import described, standing, write_history
from pipeline.runs.strategy import Strategy
from pipeline.runs.warnings import (
    UNCHECKED_GAIN,
    UNSETTLED_REACTIVE,
    kept_deck_warnings,
    left_out_warnings,
    with_gain_warnings,
)
from pipeline.search.ladder import Scale

DELIVERABLES = (
    RESULT,
    CONTROLS,
    BY_DATE,
    "history.csv",
    "schedule.inc",
    "report.html",
    REPORT_DATA,
)
BEST_SO_FAR = "best_so_far.csv"
_SNAPSHOT_SECONDS = 3
_FAULTY_GAP = 0.01


class Run(Session):
    COMMAND = "run"
    PRODUCTS = (
        *DELIVERABLES,
        "reactive.inc",
        SIMPLE_RULE_FILE,
        BEST_SO_FAR,
        SAMPLES,
        *files_of_kinds(),
        "best",
        "initial",
        COARSE_FOLDER,
        FAILURES,
        "report_data",
        "tasks",
    )

    def __init__(
        self, options: Options, problem: Problem | None = None, within: Session | None = None
    ) -> None:
        """A sweep gives the `problem`, and itself as what the run works `within`."""
        problem = problem or build_problem(options.load_study(), options.controls)
        self.settings = problem.study.file.optimizer
        inputs = self.settings.model_dump_json(), str(problem.initial.tolist())
        super().__init__(options, problem, *inputs, within=within)
        self.initial_names = problem.names
        """The realisations on which the initial plan is simulated."""
        self._strategy: Strategy | None = None
        """Only where a search is to follow the initial plan."""
        self._search: Search | None = None
        self._next_snapshot = 0.0

    def require_search(self) -> None:
        """Refuse a study that can be simulated but not optimised."""
        self.problem.require_variables(self.settings.scales[-1])
        self._strategy = self._strategy or Strategy.of(self.problem, self.settings, self.spec)
        require_room(self.problem, self._strategy)
        self.course = self.course or Course(self.problem, self._strategy)

    def kept(self, plan: str) -> KeptDeck:
        return KeptDeck(self.problem, self.out / plan)

    def plan(self, name: str) -> Plan:
        return self.problem.initial if name == "initial" else self._chosen().best.plan

    def simulate(self, name: str) -> None:
        """The best plan is spared the realisations that were set aside."""
        names = self.initial_names if name == "initial" else self._climbed().problem.names
        self.begin(Stage.INITIAL if name == "initial" else Stage.BEST)
        if name == "initial" and self._strategy:
            prepare_initial_plan(self.problem, self.simulator, self._strategy)
        self.kept(name).simulate(self.plan(name), self.simulator, names)

    def evaluate(self, name: str) -> Simulation:
        """The worth of the initial or the best plan, from the summary files in its folder."""
        plan, (problem, results, logs) = self.plan(name), self.kept(name).simulated()
        valued, warnings = Valuation(Objective(problem), plan, results), []
        if name == "initial":  # Of the best plan, `finish` says these.
            warnings += pressure_warnings("this plan", valued)
            warnings += left_out_warnings([n for n in self.initial_names if n not in problem.names])
        warnings += self.ignored(logs)
        warnings += problem.warnings + diagnose(problem, plan, results, logs, self.spec.version)
        return valued.summary(self.spec.name, warnings)

    def scale(self, level: int) -> ScaleResult | None:
        """None if the search ended at a coarser scale."""
        search = self._climbed(level + 1)
        return described(search, search.scales[level]) if level < len(search.scales) else None

    def finish(self) -> None:
        search, last = self._climbed(), self._chosen()
        self.begin(Stage.BEST)
        self._write_plan(last)
        differing = self._write_schedules(search, last.best.plan)
        if search.coarse:
            search.coarse.keep(self.out / COARSE_FOLDER, last.best.plan)
        search.note_kept(last.best.plan)
        ground = ground_of(search.problem, search.evaluator.simulator)
        data = standing(search, last.best.plan, ground)
        kept = Simulation.read(self.marker("summary_best"))
        best, members = search.valued(last.best.plan)
        baselines = [one.only(members) for one in search.baselines if one.meets_limits]
        rival = best_of(baselines)
        warnings = pressure_warnings("the best plan", best)
        if rival:
            warnings += pressure_warnings(BASELINE_TITLES[rival.name], rival.valuation)
        warnings += data.result.warnings + kept.warnings + differing
        warnings += restart_warnings(search.evaluator, last.best.plan)
        # A failure that comes and goes can leave the two with different realisations.
        comparable = not kept.realizations or list(kept.realizations.npv) == best.problem.names
        warnings += kept_deck_warnings(data.result.npv, kept.npv) * comparable
        check = None
        if search.strategy.checked:
            self.begin(Stage.CHECK)
            log.info("Checking the gain on a finer time grid")
            eligible = [one.name for one in baselines]
            start = rival.valuation if rival else search.initial.only(members)
            check = check_gain(search, start, best, eligible)
            if check is None:
                warnings.append(UNCHECKED_GAIN)
        self._write_simple_rule(search, is_checked=check is not None)
        if search.tally.refused:
            warnings.append(UNSETTLED_REACTIVE)
        ending: dict[str, object] = {
            "stop_reason": last.ladder_stop,
            "gain_check": check,
            "warnings": warnings,
        }
        ending["gain_split"] = split_gain(search, best, members)
        maps = self._maps(rival, best.problem.names[0])
        spent = {"cost": search.cost, "work": search.work}
        result = with_gain_warnings(data.result.model_copy(update=ending | spent))
        write_history(search, self.out / "history.csv")
        data = data.model_copy(update={"finished": True, "result": result, "maps": maps})
        data.write(self.out / REPORT_DATA)
        write_report(self.out)
        result.write(self.out / RESULT)
        vacate(self.out / BEST_SO_FAR)
        if comparable and not math.isclose(kept.npv, result.npv, rel_tol=_FAULTY_GAP):
            raise SimulationError(
                f"The search found an NPV of {result.npv:,.0f}, but the deck in best/ gives "
                f"{kept.npv:,.0f}. This is a fault in wellopt: please report it. The results are "
                f"kept in {self.out}, and `share_past = false` under [simulator] may avoid it."
            )

    def carry_out(self) -> None:
        """All that the chain of tasks of `wellopt run` does, unless it has been done."""
        self.require_search()
        with self.working():
            outputs = (self.marker("finished"), *(self.out / name for name in DELIVERABLES))
            if all(path.exists() for path in outputs):
                return
            for name in ("initial", "best"):
                self.kept(name).render(self.plan(name), self.spec)
                self.simulate(name)
                self.evaluate(name).write(self.marker(f"summary_{name}"))
            self.finish()
            write_json(self.marker("finished"), {})

    def _maps(self, rival: Baseline | None, realization: str) -> dict[str, SaturationMap | None]:
        folders = {"before": "initial", "after": "best"}
        files = {when: self.kept(name).map_of(realization) for when, name in folders.items()}
        maps = {when: read_json(path) for when, path in files.items() if path.exists()}
        if rival and maps.get("after"):
            maps["baseline"] = baseline_map(rival, self.simulator, realization)
        return maps

    def _chosen(self) -> Scale:
        chosen = self._climbed().chosen
        assert chosen, "the search has ended"
        return chosen

    def _climbed(self, scales: int | None = None) -> Search:
        """The search, carried through so many scales. A new process replays it from the store."""
        try:
            if self._search is None:
                # It stays out of the result, which must not depend on the workers.
                slots = self.simulator.executor.slots
                if idle := idle_workers(self.problem, self.settings, self.spec, slots):
                    log.warning("Warning: %s", idle)
                self._search = Search(
                    self.problem, self.simulator, self.settings, on_stage=self.begin
                )
                self._write_snapshot(self._search)
            self._climb(self._search, scales or len(self.settings.scales))
        except BaseException:
            self._search = None
            raise
        finally:
            self.stop_following()
        return self._search

    def _climb(self, search: Search, scales: int) -> None:
        search.use(self.simulator)
        announce = self.follow(search, search.stage)

        def after_batch() -> None:
            announce()
            if time.monotonic() >= self._next_snapshot:
                self._write_snapshot(search)

        search.trials.on_batch = after_batch
        while len(search.scales) < scales and (scale := search.next_scale()):
            self._write_snapshot(search)
            log.info(
                "Scale %d (%s) ended on %s after %d plans: NPV %s",
                *(
                    len(search.scales),
                    counted(scale.steps, "step"),
                    scale.stop_reason,
                    scale.simulations,
                ),
                f"{scale.best.score.npv:,.0f}",
            )

    def _write_snapshot(self, search: Search) -> None:
        """Keep the folder fit for `wellopt report`, and a plan in it, while the search goes on."""
        problem, plan = self.problem, search.trials.best.plan
        write_controls(self.out / BEST_SO_FAR, plan, problem.decisions, problem.grid, self._given)
        write_history(search, self.out / "history.csv")
        standing(search, search.trials.best.plan).write(self.out / REPORT_DATA)
        self._next_snapshot = time.monotonic() + _SNAPSHOT_SECONDS

    @property
    def _given(self) -> Flags:
        """The starting plan's own days are report steps, which a rerun of a plan needs too."""
        return np.isin(self.problem.grid.seconds[:-1], self.problem.given_times)

    def _write_plan(self, last: Scale) -> None:
        problem, best, grid = self.problem, last.best.plan, self.problem.grid
        breaks = last.breaks | self._given
        write_controls(self.out / CONTROLS, best, problem.decisions, grid, breaks)
        write_controls_by_date(
            self.out / BY_DATE, best, problem.decisions, grid, breaks, problem.units
        )
        for name, (header, *rows) in problem.kinds.tables(grid, best).items():
            write_csv(self.out / name, header, rows)
        for name, text in problem.kinds.texts(grid, best).items():
            write_atomically(self.out / name, text)

    def _write_schedules(self, search: Search, plan: Plan) -> list[str]:
        """Returns a warning if the realisations need different ones."""
        best = self.kept("best")
        for baseline in (one for one in search.baselines if one.name == REACTIVE):
            title, schedule = (
                f"Reactive control ({describe_reactive(self.problem)})",
                baseline.schedule,
            )
            write_schedules(
                self.out / "reactive.inc", title, schedule, schedule.initial, best, True
            )
        # Records that bring wells back would only puzzle the reader where Flow lost none.
        retest = any(volumes.given_up.any() for volumes in best.simulated()[1])
        path = self.out / "schedule.inc"
        return write_schedules(path, "The best plan", search.problem, plan, best, retest)

    def _write_simple_rule(self, search: Search, is_checked: bool) -> None:
        """One that was tuned on the finer grid earns its NPV only with that grid's dates."""
        if not search.rule:
            return
        rule, title, grid = search.rule[0], "The simple rule", search.problem.grid
        if is_checked and search.finer and search.finer.rule:
            rule, title = search.finer.rule, "The simple rule, on the finer time grid"
            grid = grid.refined(search.strategy.refinement)
        schedule = rule.rules.schedule(rule.rule, search.problem).on_grid(grid)
        plan, path = grid.resample(rule.plan, search.problem.grid), self.out / SIMPLE_RULE_FILE
        write_schedules(path, title, schedule, plan, self.kept("best"), retest=True)
