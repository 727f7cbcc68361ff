"""Choosing a run's plan on a finer time grid, since a search also climbs the error of its own."""

from collections.abc import Sequence
from dataclasses import replace

from pipeline.decisions.water_cuts import WATER_CUT
from pipeline.errors import counted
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

_NEAR_RULE = 2
"""The plans of `TunedRule.as_plans`."""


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
        self._has_failed = False

    def choose(
        self,
        scales: Sequence[Scale],
        rule: TunedRule | None,
        limit: int,
        floor: float,
        proposes: bool,
    ) -> Trial:
        """The chosen plan, with its score on the study's grid, where `record` may reach `limit`.

        New plans are tried only if the search `proposes`; else those of `record` are compared.
        A plan whose NPV on the study's grid is below `floor` is chosen only if no other beats
        the simple rule. If Flow fails here on the search's own best, that plan stands unchecked.
        """
        strategy, trials, found = self._strategy, self.trials, scales[-1].best
        rule_plans = strategy.finer_rule_plans if rule else 0
        trials.allowance = 1 + strategy.finer_plans - rule_plans
        bests = [scale.best.plan for scale in reversed(scales)]
        # Where room is short, the plans near the rule go before those of the coarser scales.
        if trials.some(bests[: max(trials.room - _NEAR_RULE, 1)])[0].score.failed:
            self._has_failed = True
            return found
        if rule and rule_plans:
            self._tune_rule(rule, rule_plans, limit)
        trials.some(bests)
        simplifies = proposes and strategy.settings.method == "auto"
        most = trials.allowance
        spared = int(SIMPLIFYING_SHARE * most) if simplifies else 0
        self._refine(most - spared, limit - spared, proposes)
        trials.allowance = min(most, len(trials.rows) + limit - len(self._record.rows))
        best = self._simplest(scales) if simplifies else trials.best
        self._record.allowance = limit
        best = self._above(floor, best)
        self._scales = [(one.steps, self._best_within(one)) for one in scales[:-1]]
        self._scales.append((scales[-1].steps, best))
        return self._record.some([best.plan])[0]

    @property
    def warnings(self) -> list[str]:
        if self._has_failed:
            return ["Flow failed on the finer time grid, so the plan was chosen on the study's."]
        if not (failed := sum(trial.score.failed for trial in self.trials.trials)):
            return []
        return [
            f"Flow failed on the finer time grid with {counted(failed, 'plan')}, which could "
            "therefore not be chosen. See failures/."
        ]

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

    def _tune_rule(self, rule: TunedRule, plans: int, limit: int) -> None:
        """Tune it again with so many `plans`, and give `auto` the result as a start."""
        rules, trials = rule.rules, self.trials
        # On short steps a well is shut soon after it passes the limit, so break-even is near best.
        opened, initial, *_ = rules.guesses()
        guesses = [rule.rule | {WATER_CUT: opened[WATER_CUT]}, rule.rule, initial]
        self.rule = tuned = tune_rule(rules, self._problem, self._evaluator, guesses, plans)
        if not (tuned and self._strategy.settings.method == "auto"):
            return
        self._record.allowance = limit
        if not rules.are_plans:
            score = self._evaluator(rules.schedule(tuned.rule, self._problem))([tuned.plan])[0]
            trials.some([trial.plan for trial in self._record.some(tuned.as_plans(score)[::-1])])
            return
        tried = tuned.tried if self._strategy.counts_rule else []
        starts = self._record.some([rules.plan(one) for one in (tuned.rule, *tried)])
        # These have been simulated already, so they take none of the room that is left.
        room, trials.allowance = trials.room, trials.allowance + plans
        trials.some([trial.plan for trial in starts])
        trials.allowance = len(trials.rows) + room

    def _refine(self, most: int, limit: int, proposes: bool) -> None:
        """Rounds until the finer grid has had `most` plans, or the study's `limit`."""
        settings, domain, trials = self._strategy.settings, self._problem.domain, self.trials
        model = CorrectedModel(domain, self._record, limit, counts_confirmed=True)
        rounds = effort.finer_rounds(settings, proposes)
        loop = Confirmation(
            domain, model, trials, settings, rounds, lambda: max(most - len(trials.rows), 0)
        )
        loop.refine(loop.expected.best)

    def _simplest(self, scales: Sequence[Scale]) -> Trial:
        """The best plan without the adjustments that earn nothing, and never below the rule."""
        domain, trials = self._problem.domain, self.trials
        # What is learnt here also serves fewer control steps, which the result compares.
        trials.some([averaged(domain, trials.best.plan, scale.steps) for scale in scales[:-1]])
        rule = self.rule if self.rule and self.rule.rules.are_plans else None
        rival = Trial(rule.plan, rule.score) if rule and rule.plan in trials else None
        return simplify(domain, trials, self._strategy.settings.auto.simplify_tolerance, rival)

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
        mine, *own = (one.score for one in self._record.some([t.plan for t in (best, *trials)]))
        pairs = list(zip(trials, own, strict=True))
        if self._problem.keeps_initial_npv:
            least = self._record.initial.score.rank
            pairs = [pair for pair in pairs if pair[1].rank >= least]
            if mine.rank < least:
                best, mine = max(pairs, key=lambda pair: pair[0].score.rank)
        above = [trial for trial, score in pairs if score.npv >= floor]
        if mine.npv >= floor or not above:
            return best
        second, to_beat = _best(above), self.rule.score if self.rule else self.trials.initial.score
        is_good = second.score.rank >= replace(to_beat, violation=best.score.violation).rank
        return second if is_good else best

    def _evaluator(self, problem: Problem) -> FinerEvaluator:
        return FinerEvaluator(self._like.of(problem), self._strategy.refinement)


def _best(trials: Sequence[Trial]) -> Trial:
    return max(trials, key=lambda trial: trial.score.rank)
