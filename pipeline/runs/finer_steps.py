"""Choosing a run's plan on a finer time grid, since a search also climbs the error of its own."""

from collections.abc import Sequence
from dataclasses import replace

from pipeline.decisions.water_cuts import WATER_CUT
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.finer_evaluator import FinerEvaluator
from pipeline.plan.values import adjustments
from pipeline.problem.problem import Problem
from pipeline.results.result import CheckedScale
from pipeline.runs.rule_tuning import TunedRule, tune_rule
from pipeline.runs.strategy import Strategy
from pipeline.search import effort
from pipeline.search.confirmation import Confirmation
from pipeline.search.correction import CorrectedModel
from pipeline.search.ladder import SIMPLIFYING_SHARE, Scale
from pipeline.search.simplify import simplify
from pipeline.search.starts import averaged
from pipeline.search.trials import Trial, Trials


class FinerSteps:
    """The study's own grid is the cheap model here, and the finer one confirms."""

    def __init__(self, strategy: Strategy, like: Evaluator, record: Trials) -> None:
        """`record` has the plans so far on the study's grid, which `like` has simulated."""
        self._strategy, self._like, self._record = strategy, like, record
        self._problem = like.objective.problem
        self.trials = Trials(self._evaluator(self._problem), record.initial.plan, record.steps)
        self.trials.on_batch = record.on_batch
        self.rule: TunedRule | None = None
        self._scales: list[tuple[int, Trial]] = []

    def choose(
        self,
        scales: Sequence[Scale],
        rule: TunedRule | None,
        limit: int,
        floor: float,
        proposes: bool,
    ) -> Trial:
        """The chosen plan, with its score on the study's grid, where `record` may reach `limit`.

        Unless it `proposes` more, it only chooses among those that are there.
        One that is below `floor` there is chosen only if it takes that to beat the simple rule.
        """
        strategy, trials, record = self._strategy, self.trials, self._record
        settings, domain = strategy.settings, self._problem.domain
        most = trials.allowance = 1 + strategy.finer_plans - self._tune_rule(rule, limit)
        trials.some([scale.best.plan for scale in reversed(scales)])
        if trials.best.score.failed:
            return scales[-1].best
        kept = int(SIMPLIFYING_SHARE * most) * (proposes and settings.method == "auto")
        model = CorrectedModel(domain, record, limit - kept, counts_confirmed=True)
        rounds = effort.finer_rounds(settings, proposes)
        loop = Confirmation(
            domain, model, trials, settings, rounds, lambda: max(most - kept - len(trials.rows), 0)
        )
        loop.refine(loop.expected.best)
        trials.allowance = min(most, len(trials.rows) + limit - len(record.rows))
        best = trials.best
        if proposes and settings.method == "auto":
            # What is learnt here also serves fewer control steps, which the result compares.
            trials.some([averaged(domain, best.plan, scale.steps) for scale in scales[:-1]])
            rival = self.rule and Trial(self.rule.plan, self.rule.score)
            coarser = rival if rival and rival.plan in trials else None
            best = simplify(domain, trials, settings.auto.simplify_tolerance, coarser)
        model.learn(trials.trials)
        best = self._above(floor, best)
        self._scales = [(one.steps, self._best_within(one)) for one in scales[:-1]]
        self._scales.append((scales[-1].steps, best))
        return record.some([best.plan])[0]

    @property
    def scales(self) -> list[CheckedScale]:
        return [
            CheckedScale(
                steps=steps,
                npv=trial.score.npv,
                adjustments=int(self._problem.adjustments(trial.plan).sum()),
            )
            for steps, trial in self._scales
            if not trial.score.failed
        ]

    def _tune_rule(self, rule: TunedRule | None, limit: int) -> int:
        """Returns the runs of it that are not among `trials`."""
        if not (rule and (plans := self._strategy.finer_rule_plans)):
            return 0
        # On short steps a well is shut soon after it passes the limit, so break-even is near best.
        opened, initial, *_ = rule.rules.guesses()
        guesses = [rule.rule | {WATER_CUT: opened[WATER_CUT]}, rule.rule, initial]
        self.rule = tune_rule(rule.rules, self._problem, self._evaluator, guesses, plans)
        if not self.rule:
            return plans
        rules, others = rule.rules, 0
        if rules.are_plans:
            tried = self.rule.tried if self._strategy.counts_rule else []
            starts = [rules.plan(one) for one in (self.rule.rule, *tried)]
        else:
            evaluator = self._evaluator(rules.schedule(self.rule.rule, self._problem))
            starts, others = self.rule.as_plans(evaluator([self.rule.plan])[0])[::-1], plans
        self._record.allowance = limit
        self.trials.allowance = 1 + self._strategy.finer_plans - others
        self.trials.some([trial.plan for trial in self._record.some(starts)])
        return others or plans + 1 - len(self.trials.rows)

    def _best_within(self, scale: Scale) -> Trial:
        """Of the plans with no more control steps than those of `scale`, or the initial plan."""
        domain = self._problem.domain
        breaks = domain.uniform(scale.steps, scale.best.plan).breaks
        initial, *others = self.trials.trials
        fitting = (t for t in others if not (adjustments(t.plan, domain.free) & ~breaks).any())
        return _best([initial, *fitting])

    def _above(self, floor: float, best: Trial) -> Trial:
        """A run that ends below its baseline on the study's own grid would puzzle its reader."""
        trials = self.trials.trials
        own = self._record.some([trial.plan for trial in (best, *trials)])
        above = [t for t, one in zip(trials, own[1:], strict=True) if one.score.npv >= floor]
        if own[0].score.npv >= floor or not above:
            return best
        second, to_beat = _best(above), self.rule.score if self.rule else self.trials.initial.score
        is_good = second.score.rank >= replace(to_beat, violation=best.score.violation).rank
        return second if is_good else best

    def _evaluator(self, problem: Problem) -> FinerEvaluator:
        return FinerEvaluator(self._like.of(problem), self._strategy.refinement)


def _best(trials: Sequence[Trial]) -> Trial:
    return max(trials, key=lambda trial: trial.score.rank)
