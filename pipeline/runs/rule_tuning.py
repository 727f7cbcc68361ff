"""Tuning the simple rule on one fidelity, and valuing it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from pipeline.decisions.water_cuts import WATER_CUT
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.valuation import Valuation
from pipeline.flow.job import Job
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.problem.simple_rule import INJECTORS, PRODUCERS, Rule, SimpleRules
from pipeline.results.result import SimpleRule
from pipeline.search.ladder import Ladder
from pipeline.search.score import Score
from pipeline.search.starts import allowed
from pipeline.search.trials import Trials
from pipeline.study.search import Auto, Optimizer

_WIDTH = 2
"""Plans in a batch: so few plans in all need as many rounds as two cores allow."""


class Scorer(Protocol):
    """Scores the plans of one problem."""

    simulator: Simulator

    def jobs(self, plans: Sequence[Plan]) -> list[Job]: ...

    def __call__(self, plans: Sequence[Plan]) -> list[Score]: ...


@dataclass(frozen=True)
class TunedRule:
    """The best rule that was found."""

    rules: SimpleRules
    rule: Rule
    score: Score
    tried: list[Rule]

    @property
    def plan(self) -> Plan:
        return self.rules.plan(self.rule)

    def as_plans(self, score: Score) -> list[Plan]:
        """Where the study's decisions cannot shut its wells as it did under `score`, the nearest
        plans: with a target of 0 from then on, and with the mean rate in their last step."""
        plan, problem = self.plan, self.rules.problem
        rates = np.where([[one.of_group] for one in problem.decisions], np.inf, score.delivered)
        is_last = np.pad(rates[:, 1:] <= 0, ((0, 0), (0, 1)))
        options = np.where(rates <= 0, 0, plan), np.where(is_last | (rates <= 0), rates, plan)
        return [allowed(problem.domain, np.minimum(one, plan)) for one in options]

    def described(self, score: Score) -> SimpleRule:
        return SimpleRule(
            npv=score.npv,
            feasible=not score.violation,
            producers=self.rule.get(PRODUCERS),
            injectors=self.rule.get(INJECTORS),
            water_cut=self.rule.get(WATER_CUT),
            targets=self.rules.targets(self.rule),
        )

    def valued(self, like: Evaluator) -> Valuation | None:
        """On the realisations of `like`; None if Flow fails on one."""
        evaluator = like.of(self.rules.schedule(self.rule, like.objective.problem))
        jobs = evaluator.jobs([plan := self.plan])
        outcomes = evaluator.simulator.run([replace(job, title="the simple rule") for job in jobs])
        results = [outcome.volumes for outcome in outcomes if outcome.volumes]
        is_whole = len(results) == len(outcomes)
        return Valuation(evaluator.objective, plan, results) if is_whole else None


def tune_rule(
    rules: SimpleRules,
    problem: Problem,
    scorer_of: Callable[[Problem], Scorer],
    guesses: Sequence[Rule],
    plans: int,
) -> TunedRule | None:
    """By `auto`, with so many `plans` on `problem`. None if Flow fails on them all.

    The seed is fixed, so that every method and seed of a study is held against the same rule.
    """
    names = [level.name for level in rules.levels]

    def rule_of(levels: Plan) -> Rule:
        return dict(zip(names, levels[:, 0].tolist(), strict=True))

    def evaluate(batch: Sequence[Plan]) -> list[Score]:
        own = [rule_of(levels) for levels in batch]
        pairs = [(scorer_of(rules.schedule(one, problem)), [rules.plan(one)]) for one in own]
        # Each rule may have a schedule of its own, and yet they are to run side by side.
        pairs[0][0].simulator.run([job for scorer, plan in pairs for job in scorer.jobs(plan)])
        scores = [scorer(plan)[0] for scorer, plan in pairs]
        return [replace(one, delivered=one.delivered[:0], leads=None) for one in scores]

    first, *others = (np.array([[guess[name]] for name in names]) for guess in guesses)
    trials = Trials(evaluate, first, 1)
    trials.allowance = plans
    trials.some(others)
    if trials.best.score.failed:
        return None
    settings = Optimizer(initial_steps=1, max_steps=1, parallel=_WIDTH, auto=Auto(restarts=0))
    *_, last = Ladder(rules.domain, trials, settings).climb(plans)
    tried = [rule_of(trial.plan) for trial in trials.trials]
    return TunedRule(rules, rule_of(last.best.plan), last.best.score, tried)
