"""A run's search: the simple rule, the ladder on the cheapest model, then each dearer one."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from pipeline.deck.case import Role
from pipeline.errors import counted
from pipeline.evaluation.baselines import MAX_HOLDING_ROUNDS, best_of
from pipeline.evaluation.coarse_model import NoCoarseModelError
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.ground import guided_domain
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.valuation import Valuation
from pipeline.flow.job import Job
from pipeline.plan.space import Domain
from pipeline.plan.values import Plan, adjustments
from pipeline.problem.problem import Problem
from pipeline.problem.simple_rule import SimpleRules
from pipeline.results.result import Cost, Work
from pipeline.runs.coarse import CoarseRuns, log
from pipeline.runs.finer_steps import FinerSteps
from pipeline.runs.opening import open_search
from pipeline.runs.rule_tuning import TunedRule, tune_rule
from pipeline.runs.sampling import ensemble_of
from pipeline.runs.stages import Stage
from pipeline.runs.strategy import Strategy
from pipeline.runs.warnings import fault_warnings, set_aside_warnings
from pipeline.search import effort
from pipeline.search.confirmation import Confirmation
from pipeline.search.correction import CorrectedModel
from pipeline.search.ladder import Ladder, Scale, StopReason
from pipeline.search.ranking import misranking
from pipeline.search.samples import Runs, Sample, SampledModel
from pipeline.search.trials import Start, Trials
from pipeline.study.search import Optimizer


class Search:
    """Making one simulates the initial plan and the baselines; `next_scale` does the rest."""

    def __init__(
        self,
        problem: Problem,
        simulator: Simulator,
        settings: Optimizer,
        reports: bool = True,
        on_stage: Callable[[Stage], None] = lambda _: None,
    ) -> None:
        """A search that `reports` tunes the simple rule even where it is no start for `auto`."""
        self.settings, self.whole, self._simulator = settings, problem, simulator
        self.strategy = strategy = Strategy.of(problem, settings, simulator.spec, reports)
        self._on_stage = on_stage
        on_stage(Stage.BASELINES)
        ceiling = settings.max_simulations or math.inf
        most_runs = strategy.most_runs
        self.evaluator, self.strategy = open_search(problem, simulator, strategy)
        strategy, self.tally = self.strategy, simulator.tally
        self._note_kept(problem, problem.initial)
        # The baselines may take more runs than foreseen, but must leave room for one plan.
        self.tally.ceiling = ceiling - (strategy.least_runs - strategy.before)
        self.problem = problem = self.evaluator.objective.problem
        """Without the realisations that are set aside."""
        self.trials = Trials(self.evaluator, problem.initial, settings.initial_steps)
        self.baselines = self.evaluator.baselines()
        self.baseline = best_of(self.baselines)
        # Reactive control is run again while it reopens wells, and may be on the finer grid too.
        reruns = max(self.tally[Role.FULL] - strategy.before, 0)
        finer_reruns = min(reruns, strategy.checked * MAX_HOLDING_ROUNDS)
        self._last_run = most_runs - strategy.after - finer_reruns
        """The count of full runs at which the search must end, to leave room for what follows."""
        self.tally.ceiling = ceiling
        self.initial = self.valued(problem.initial)[0]
        self.warnings = fault_warnings(self.initial, self.baselines)
        self.warnings += set_aside_warnings(self.whole, problem)
        self.limit = self._affordable_plans()
        """The most plans on the full deck of every realisation."""
        self.ensemble = ensemble_of(self.initial, self.baselines) if strategy.samples else None
        self.samples: list[Sample] = []
        self.scales: list[Scale] = []
        self.coarse: CoarseRuns | None = None
        self.finer: FinerSteps | None = None
        self.rule: tuple[TunedRule, Valuation] | None = None
        self.chosen: Scale | None = None
        """Once the search has ended: its last scale, with the plan that it delivers."""
        self._evaluators, self._stage = [self.evaluator], "So far"
        self._starts = [baseline.start for baseline in self.baselines]
        self._scales = self._climb()

    def use(self, simulator: Simulator) -> None:
        """Go on with other workers."""
        simulator.continue_search(self._simulator)
        self._simulator = simulator
        for evaluator in self._evaluators:
            evaluator.simulator = simulator

    def next_scale(self) -> Scale | None:
        if scale := next(self._scales, None):
            self.scales.append(scale)
        return scale

    def note_kept(self, plan: Plan) -> None:
        """Count the runs behind best/, which another process may have made."""
        self._note_kept(self.problem, plan)

    def stage(self) -> str:
        if self.finer:
            return f"{counted(len(self.finer.trials.rows), 'plan')} there. On the study's steps"
        if self.samples:
            runs = sum(len(sample.scores) for sample in self.samples)
            return f"{self._stage}: {runs} runs. All realisations"
        if self.coarse and self.coarse.model and not self.coarse.misranking:
            tried = len(self.coarse.scores)
            expected = self.strategy.coarse_plans
            return f"Coarse model: {tried}/{max(tried, expected)} plans. Full deck"
        scales, steps = self.settings.scales, self.trials.steps
        usual = f"Scale {scales.index(steps) + 1}/{len(scales)} ({counted(steps, 'step')})"
        return self._stage or usual

    @property
    def cost(self) -> Cost:
        return Cost(full=self.tally[Role.FULL], coarse=self.tally[Role.COARSE])

    @property
    def work(self) -> Work:
        kinds, steps = self.tally.kinds.items(), self.problem.grid.steps * self.strategy.refinement
        full = [(kind, runs) for kind, runs in kinds if kind.role is Role.FULL]
        return Work(
            histories=sum(runs for kind, runs in full if kind.with_history),
            finer=sum(runs for kind, runs in full if kind.steps >= steps),
            surveys=self.tally[Role.SURVEY],
        )

    def valued(self, plan: Plan) -> tuple[Valuation, list[int]]:
        """A plan that has been tried, and the realisations on which it works."""
        jobs = self.evaluator.jobs([plan])
        results = self._simulator.require(jobs, "A plan", self.problem.least_successes)
        objective = Objective(self.problem.only(members := list(results)))
        return Valuation(objective, plan, [volumes for volumes, _ in results.values()]), members

    def _climb(self) -> Iterator[Scale]:
        self._on_stage(Stage.COARSE_MODEL)
        self._make_coarse_model()
        for_rule = self.strategy.rule_runs(True) if self.strategy.rule_last else 0
        if for_rule + len(self.problem.realizations) > self._runs_left():
            for_rule = 0
        first_plans = [] if for_rule else self._tune_rule(spared=len(self.problem.realizations))
        self._last_run -= for_rule
        self._on_stage(Stage.SEARCH)
        self._stage = ""
        for scale in self._on_own_steps(first_plans):
            if scale.ladder_stop:
                self.chosen = scale = self._named_stop(scale)
                if for_rule:
                    self._last_run += for_rule
                    self._tune_rule(spared=0)
                if self.strategy.finer_plans:
                    scale = self._on_finer_steps(scale)
            yield scale

    def _make_coarse_model(self) -> None:
        try:
            if self.strategy.wants_coarse:
                if self._room() < 1:
                    raise NoCoarseModelError("no run of the full deck was left to check its plans")
                self.coarse = CoarseRuns(self.initial, self._simulator, self.strategy)
                self._evaluators.append(self.coarse.evaluator)
        except NoCoarseModelError as reason:
            self.warnings.append(f"The search had no coarse model: {reason}.")
            log.warning("%s", self.warnings[-1])
            self.strategy = self.strategy.without_coarse_model()
        if self.coarse or self.ensemble:
            self.evaluator.gives_up = False  # Its few plans are alike, and may fail alike.

    def _tune_rule(self, spared: int) -> list[Plan]:
        """If that leaves `spared` runs. Returns the plans that `auto` is to begin with."""
        self._on_stage(Stage.RULE)
        strategy, rules = self.strategy, SimpleRules(self.problem)
        runs = strategy.rule_runs(bool(self.coarse)) + spared
        if not (strategy.rule_plans and runs <= self._runs_left()):
            return []
        like = self.coarse.evaluator if self.coarse else self._quick()
        cheapest = like.objective.problem
        if self.ensemble:
            cheapest = cheapest.only(sorted(self.ensemble.representatives(effort.RULE_MEMBERS)))
        rule = tune_rule(rules, cheapest, like.of, rules.guesses(), strategy.rule_plans)
        self._last_run -= strategy.checked  # The rule is checked on the finer grid too.
        if not (rule and (valuation := rule.valued(self.evaluator))):
            self.warnings.append("Flow failed on the simple rule. See failures/.")
            return []
        self.rule = rule, valuation
        if not rules.are_plans:
            self._starts.append(Start(valuation.score, rule.as_plans(valuation.score)[:1]))
        if not (rules.are_plans and self.settings.method == "auto"):
            return []
        tried = [rules.plan(one) for one in rule.tried] if strategy.counts_rule else []
        self.trials.allowance = self.settings.budget
        self.trials.some([rule.plan] if self.coarse else [*tried, rule.plan])
        return tried

    def _on_own_steps(self, first_plans: list[Plan]) -> Iterator[Scale]:
        """The last scale has in it any search without a coarse model that has misled."""
        self.limit = self._affordable_plans()
        earlier = 0
        for scale in self._on_cheapest_model(first_plans):
            if scale.ladder_stop and self.coarse and self.coarse.model:
                pairs = list(self.coarse.model.both_ways.values())
                self.coarse.misranking = misranking(pairs, self.trials.best.score)
                if self.coarse.misranking and self._room():
                    *_, scale = self._on_cheapest_model([])
                    scale = replace(scale, simulations=len(self.trials.rows) - earlier)
            earlier += scale.simulations
            yield scale

    def _on_cheapest_model(self, first_plans: list[Plan]) -> Iterator[Scale]:
        domain, settings = self.problem.domain, self.strategy.settings
        if settings.method == "auto":
            domain = guided_domain(self.problem, self._simulator)
        coarse = self.coarse if self.coarse and not self.coarse.misranking else None
        starts = self._starts if settings.method == "auto" else []
        if self.ensemble:
            return self._by_samples(domain, coarse, starts)
        if not coarse:
            later = min(int(effort.FINER_SHARE * self.limit), self.strategy.finer_plans)
            return Ladder(domain, self.trials, settings).climb(self.limit - later, starts)
        record = Trials(coarse.evaluator, self.problem.initial, settings.initial_steps)
        coarse.model = model = CorrectedModel(domain, record, settings.budget)
        model(first_plans)
        rounds = effort.coarse_rounds(settings, self._room())
        plans = effort.OPENING_SHARE * self.strategy.coarse_plans
        loop = Confirmation(domain, model, self.trials, settings, rounds, self._room)
        return loop.climb(math.ceil(plans), starts)

    def _by_samples(
        self, domain: Domain, coarse: CoarseRuns | None, starts: list[Start]
    ) -> Iterator[Scale]:
        assert self.ensemble
        settings, each = self.strategy.settings, len(self.ensemble)
        room = math.inf if coarse else self._runs_left() - each
        left = settings.budget - len({sample.plan.tobytes() for sample in self.samples})
        size = effort.Sampling.within(room, settings, self.strategy.variables)
        size = replace(size, plans=min(size.plans, left - effort.valuations(settings)))
        if settings.method == "auto":
            settings = self._with_learnable_steps(settings, size)
        runs = Runs(
            self.evaluator.each,
            (coarse.evaluator if coarse else self._quick()).each,
            bool(coarse),
            self.evaluator.objective.charge,
            self._runs_left,
        )
        model = SampledModel(domain, self.ensemble, runs, settings, size)
        model.on_sample = self.samples.append
        self._stage = "Coarse models" if coarse else "Samples"
        if coarse:
            coarse.model = model
        rounds = effort.sampled_rounds(size.plans)
        loop = Confirmation(domain, model, self.trials, settings, rounds, self._room)
        return loop.climb(model.opening, starts)

    def _with_learnable_steps(self, settings: Optimizer, size: effort.Sampling) -> Optimizer:
        finest = size.finest_steps(settings, self.problem.domain)
        if finest < settings.scales[-1]:
            self.warnings.append(
                f"The search went up to {counted(finest, 'control step')} and not"
                f" {settings.scales[-1]}, since {size.plans * size.members} sampled runs are too"
                " few to tune more. Raise `optimizer.max_simulations` or `optimizer.budget`."
            )
        return settings.model_copy(update={"max_steps": finest})

    def _on_finer_steps(self, last: Scale) -> Scale:
        """Sets `chosen`. Returns the last scale with the best plan on the study's own grid."""
        self._on_stage(Stage.FINER_STEPS)
        trials, known = self.trials, len(self.trials.rows)
        self.finer = FinerSteps(self.strategy, self.evaluator, trials)
        rule = self.rule[0] if self.rule else None
        # Where full runs are dear, the one new plan that is allowed is the rule, tuned again.
        proposes = not (self.coarse or self.ensemble)
        limit = self.limit if proposes else min(self.limit, known + 1)
        floor = self.baseline.npv if self.baseline else trials.initial.score.npv
        best = self.finer.choose([*self.scales, last], rule, limit, floor, proposes)
        breaks = adjustments(best.plan, self.problem.domain.existing)
        last = replace(last, simulations=last.simulations + len(trials.rows) - known)
        self.chosen = replace(last, best=best, breaks=breaks)
        return replace(last, best=max(last.best, best, key=lambda trial: trial.score.rank))

    def _named_stop(self, scale: Scale) -> Scale:
        """The search knows only that it has no room left, and not which key took it."""
        is_capped = self.limit < self.settings.budget
        is_spent = scale.ladder_stop is StopReason.BUDGET
        if self.ensemble:  # The runs that are left must also pay for samples.
            is_capped = self._runs_left() < 2 * len(self.ensemble)
            is_spent |= is_capped and not self.samples
        if is_spent and is_capped:
            return replace(scale, ladder_stop=StopReason.MAX_SIMULATIONS)
        return scale

    def _quick(self) -> Evaluator:
        """For plans on a few realisations, whose files are not worth keeping."""
        if not self.ensemble:
            return self.evaluator
        self._evaluators.append(Evaluator(self.problem, self._simulator))
        return self._evaluators[-1]

    def _note_kept(self, problem: Problem, plan: Plan) -> None:
        cases = problem.cases(self._simulator.spec.inert_gas, detailed=True)
        self.tally.note(self._simulator.histories.routed(Job(case, plan)) for case in cases)

    def _runs_left(self) -> float:
        """Of the full deck on the study's steps."""
        return self._last_run - self.strategy.finer_runs - self.tally[Role.FULL]

    def _affordable_plans(self) -> int:
        plans, rows = self.settings.budget, len(self.trials.rows)
        if self.strategy.samples:
            plans = 1 + effort.valuations(self.settings)
        if not self.settings.max_simulations:
            return plans
        return min(plans, max(rows + int(self._runs_left() // len(self.problem.realizations)), 2))

    def _room(self) -> int:
        """For more plans on the full deck of every realisation."""
        room = self.limit - len(self.trials.rows)
        if self.ensemble:
            room = min(room, int(self._runs_left() // len(self.ensemble)))
        return max(room, 0)
