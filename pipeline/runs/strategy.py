"""How a study will be searched and what that may cost, resolved once for every command."""

import math
from dataclasses import dataclass, replace

from pipeline.coarse.blocks import usual_speed_up
from pipeline.deck.case import Role
from pipeline.evaluation.baselines import MAX_HOLDING_ROUNDS
from pipeline.evaluation.coarse_model import LARGE_DECK, coarse_obstacle
from pipeline.evaluation.restart_check import may_restart, tested_members
from pipeline.evaluation.tally import Tally
from pipeline.flow.engine import EngineSpec
from pipeline.flow.job import Job
from pipeline.problem.baselines import baseline_names, baseline_schedule, may_reopen
from pipeline.problem.problem import Problem
from pipeline.problem.simple_rule import SimpleRules
from pipeline.search import effort
from pipeline.study.search import MAX_REPORT_STEPS, Optimizer, Switch

_LEAST_REFINEMENT = 4
_MONTH, _LONG_STEP = 31, 45
"""In days. A plan is chosen on steps of at most the first, if the study has one over the second."""
_CHECKED = 4
"""Realisations, of an ensemble that is sampled. A time grid errs much the same in each."""
_OPTIONAL_SHARE = 1 / 3
"""Of the runs that max_simulations leaves, the most for the simple rule or for finer steps."""


@dataclass(frozen=True)
class Strategy:
    """A count of plans is of plans on every realisation, and one of runs is of single ones."""

    settings: Optimizer
    """Its `parallel` counts plans."""
    realizations: int
    variables: int
    """At the finest scale."""
    weighted_variables: int
    """As many of a well's targets would take as many plans to tune."""
    wants_coarse: bool
    coarse: bool
    """Whether the deck is expected to allow the coarse model that is wanted."""
    speed_up: float
    """That such a model usually gives on a deck of this size."""
    samples: bool
    restarts: bool
    """Whether the initial plan keeps the history, for all other runs to start where it ends."""
    restart_tests: int
    """The realisations in which that is first tested."""
    dear_runs: bool
    """Whether full runs are so few that the files of each are worth keeping."""
    forks: bool
    """Whether runs that keep no files can share a past by forking."""
    long_history: bool
    refinement: int
    """The parts into which the finer time grid cuts each step."""
    checked: int
    """The realisations in the check on that grid."""
    starts: int
    """Distinct ones among the initial plan and the baselines."""
    holding: int
    """The most runs that reactive control may add to both, to keep wells shut."""
    rule_plans: int = 0
    """That tune the simple rule, on the cheapest model that there is."""
    finer_plans: int = 0
    """On the finer grid, to choose the plan there, with those of the simple rule."""
    splits_gain: bool = False
    """Whether one more plan tells the gain of moving the wells from that of their controls."""
    rule_helps: bool = True
    """Whether the study's decisions can say the simple rule, or come near it."""
    restart_failed: bool = False

    @classmethod
    def of(
        cls, problem: Problem, settings: Optimizer, spec: EngineSpec, reports: bool = True
    ) -> "Strategy":
        """A search that `reports` tunes the simple rule even where it is no start for `auto`."""
        each, is_small = len(problem.realizations), problem.deck.cell_count < LARGE_DECK
        wants_coarse = _is_on(settings.coarse, settings, pays=not is_small)
        coarse = wants_coarse and not coarse_obstacle(problem)
        samples = settings.sample and effort.can_sample(settings, each)
        longest = float(max(problem.grid.days[1:] - problem.grid.days[:-1]))
        checks = problem.study.file.simulator.check_gain
        pays = checks and is_small and not samples and longest > _LONG_STEP
        if (finer := _is_on(settings.finer_steps, settings, pays)) and not checks:
            cause = "needs `check_gain = true` under [simulator], which reports those steps' NPVs."
            raise problem.study.error(("optimizer", "finer_steps"), cause)
        parts = min(math.ceil(longest / _MONTH), MAX_REPORT_STEPS // problem.grid.steps)
        checked = checks * (min(each, _CHECKED) if samples and not finer else each)
        variables = problem.domain.variables(settings.scales[-1])
        forks = spec.name == "embedded" and spec.share_past
        strategy = cls(
            settings=effort.in_plans(settings, variables, each, samples),
            realizations=each,
            variables=variables,
            weighted_variables=problem.domain.effort(settings.scales[-1]),
            wants_coarse=wants_coarse,
            coarse=coarse,
            speed_up=usual_speed_up(problem.deck.cell_count),
            samples=samples,
            # A fork is exact and quicker than a restart, and a small deck's history is cheap.
            restarts=may_restart(problem, spec) and not (forks and is_small and not wants_coarse),
            restart_tests=len(tested_members(problem)),
            dear_runs=samples or (wants_coarse and not is_small),
            forks=forks,
            long_history=len(problem.schedule_edits[0].history) > problem.grid.steps / 8,
            refinement=max(parts * finer, _LEAST_REFINEMENT),
            checked=checked,
            starts=_distinct_starts(problem),
            splits_gain=reports and _moves_and_controls(problem),
            holding=MAX_HOLDING_ROUNDS * (each + checked) * may_reopen(problem),
        )
        if (
            strategy.restarts
            and (settings.max_simulations or math.inf) < strategy._least_after_test
        ):
            strategy = strategy.without_restarts(failed=False)
        # These repeat a released run from its store, unless it restarted after a history.
        reports &= settings.method == "auto" or problem.study.file.format_version > 1
        rules = SimpleRules(problem)
        if rules.levels and (reports or (rules.are_plans and strategy.counts_rule)):
            strategy = replace(strategy, rule_helps=rules.can_be_neared)._with_rule(rules.are_plans)
        return strategy._with_finer_steps() if finer else strategy

    @property
    def keeps_every_run(self) -> bool:
        """If so, initial/ and best/ need no runs of their own."""
        needs_forks = self.forks and self.long_history and not (self.restarts or self.samples)
        return self.dear_runs and not needs_forks

    @property
    def before(self) -> int:
        """Runs of the initial plan and the baselines, and those that test a restart."""
        if self.restarts or self.restart_failed:
            return self.realizations * self.starts + self.restart_tests
        return self.realizations * (self.starts + (not self.keeps_every_run))

    @property
    def after(self) -> int:
        """Runs of the deck in best/, of the check, and any that split the gain."""
        return self.realizations * ((not self.keeps_every_run) + self.splits_gain) + self._checks

    @property
    def least_runs(self) -> int:
        """With one plan besides the initial one."""
        sampled = effort.LEAST_SAMPLES * (self.samples and not self.coarse)
        return self.before + self.realizations + sampled + self.after

    @property
    def most_runs(self) -> int:
        """Of the full deck, also if the coarse model or the restart has to be given up."""
        if self.restarts:
            return self.without_restarts().most_runs
        plans, sampled = self.settings.budget - 1, 0
        if self.samples:
            plans, sampled = effort.valuations(self.settings), self._sampling.runs
        fixed = self.before + self.after + self.holding + self.rule_runs(False) + self.finer_runs
        most = fixed + self.realizations * plans + sampled
        return min(most, self.settings.max_simulations or most)

    @property
    def most_runs_with_map(self) -> int:
        """The report's map of the best baseline takes one more, if there is room for it."""
        most = self.most_runs + (not self.keeps_every_run)
        return min(most, self.settings.max_simulations or most)

    @property
    def cheap_runs(self) -> int:
        """About how many the coarse model gets."""
        if self.samples:
            return self._sampling.runs
        return self.realizations * self.coarse_plans

    @property
    def coarse_plans(self) -> int:
        """Under `max_simulations`, they are to take about as long as the search's full runs."""
        left = (self.settings.max_simulations or math.inf) - self.before - self.after
        full_plans = left / self.realizations
        return effort.coarse_plans(
            self.settings, self.weighted_variables, full_plans * self.speed_up
        )

    @property
    def rule_last(self) -> bool:
        """Whether the simple rule is only for comparison, and waits until there is a plan."""
        return bool(self.rule_plans) and self.coarse and not (self.rule_helps or self.samples)

    @property
    def counts_rule(self) -> bool:
        """Whether the simple rule's plans are the first of the search, where they can be."""
        is_ample = self.settings.budget >= effort.RULE_PLANS / _OPTIONAL_SHARE
        return self.settings.method == "auto" and is_ample and not self.samples

    def rule_runs(self, on_coarse_model: bool) -> int:
        """Of the full deck, to tune the simple rule, value it and check it."""
        if not self.rule_plans:
            return 0
        members = effort.RULE_MEMBERS if self.samples else self.realizations
        tuning = 0 if on_coarse_model else self.rule_plans * members
        return tuning + self.realizations * (on_coarse_model or self.samples) + self.checked

    @property
    def finer_runs(self) -> int:
        """A simple rule that is tuned on the finer grid also runs on the study's."""
        return self.realizations * (self.finer_plans + self.finer_rule_plans)

    @property
    def runs_on_finer_grid(self) -> int:
        """To choose the plan there, and to check it."""
        of_rule = self.checked * bool(self.rule_plans)
        return self.realizations * self.finer_plans + self._checks + of_rule

    @property
    def finer_rule_plans(self) -> int:
        return min(effort.FINER_RULE_PLANS, self.rule_plans, self.finer_plans // 2)

    def without_coarse_model(self) -> "Strategy":
        """For when it could not be made after all."""
        without = replace(self, coarse=False, rule_plans=0)
        return without._with_rule() if self.rule_plans else without

    def without_restarts(self, failed: bool = True) -> "Strategy":
        return replace(self, restarts=False, restart_failed=failed)

    @property
    def _least_after_test(self) -> int:
        """`least_runs`, should the restart fail its test."""
        return self.without_restarts().least_runs

    @property
    def _checks(self) -> int:
        return self.checked * (self.starts + 1)

    @property
    def _sampling(self) -> effort.Sampling:
        return effort.Sampling.within(math.inf, self.settings, self.variables)

    @property
    def _optional_runs(self) -> float:
        if not (ceiling := self.settings.max_simulations):
            return math.inf
        return min(
            _OPTIONAL_SHARE * (ceiling - self.before - self.after), ceiling - self.least_runs
        )

    def _with_rule(self, is_plan: bool = False) -> "Strategy":
        for plans in range(min(effort.RULE_PLANS, self.settings.budget), 0, -1):
            option = replace(self, rule_plans=plans)
            # Where it is the search's first plan on the full deck, that run takes nothing away.
            own = self.realizations * (is_plan and self.coarse and self.counts_rule)
            if option.rule_runs(self.coarse) - own <= self._optional_runs:
                return option
        return self

    def _with_finer_steps(self) -> "Strategy":
        has_cheaper = self.coarse or self.samples
        plans = effort.finer_plans(self.settings, self.refinement / _LEAST_REFINEMENT, has_cheaper)
        while replace(self, finer_plans=plans).finer_runs > max(self._optional_runs, 0):
            plans -= 1
        return replace(self, finer_plans=plans if plans > 1 else 0)


def _is_on(switch: Switch, settings: Optimizer, pays: bool) -> bool:
    return settings.method == "auto" and pays if switch == "auto" else switch


def _moves_and_controls(problem: Problem) -> bool:
    rows = zip(problem.decisions, problem.domain.free, strict=True)
    return len({one.moves_well for one, free in rows if free.any()}) > 1


def _distinct_starts(problem: Problem) -> int:
    """An initial plan that is the deck's own schedule is simulated only once."""
    counts = []
    distinct = dict(zip(problem.schedule_edits, problem.realizations, strict=True))
    for edit, realization in distinct.items():
        one, tally = replace(problem, realizations=[realization], schedule_edits=[edit]), Tally()
        for start in (one, *(baseline_schedule(one, name) for name in baseline_names(one))):
            tally.note([Job(start.case(0), start.initial)])
        counts.append(tally[Role.FULL])
    return max(counts)
