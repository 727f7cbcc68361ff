"""How many plans each fidelity gets."""

import math
from dataclasses import dataclass

from pipeline.plan.space import Domain
from pipeline.search.confirmation import Rounds
from pipeline.search.ladder import AUTOS_WIDTH
from pipeline.study.search import Optimizer

RULE_PLANS, FINER_RULE_PLANS, RULE_MEMBERS = 12, 8, 2
"""That tune the simple rule, then again on the finer grid; and on so many sampled realisations."""
FINER_SHARE = 0.4
"""Of the budget, for plans that aim at the finer grid. Its optimum is often far from the other's,
but each of these plans also costs a dearer run."""
OPENING_SHARE = 0.8
"""Of the plans on a coarse model or on samples, for the ladder; the rounds get the rest."""
LEAST_SAMPLES, LEAST_COARSE_PLANS = 16, 100
"""Fewer seldom find a gain."""
_COARSE_PLANS_PER_VARIABLE = 2, 7
"""With the first, `auto` has some 85% of its gain. Beyond the second, it finds mostly the coarse
model's own errors."""
_FIRST_LOOK = 16
_SAMPLES_PER_VARIABLE, _USUAL_SAMPLES = 16, 300
"""A sample says less than a plan on all realisations, so there are more."""
_LEAST_SAMPLES_PER_VARIABLE = 10
"""With fewer, a finer scale fits their noise: 160 samples gain 0.9% on 12 variables, 0.2% on 36."""
_MOST_MEMBERS = 4
"""That one sampled plan runs on. More plans on fewer realisations tell the model more."""
_LEAST_REALIZATIONS = 6
"""With fewer, a sample saves too little."""
_LEAST_ROUNDS = 12
"""That a budget must last, however many simulations could run at once."""


@dataclass(frozen=True)
class Sampling:
    """The size of a search by samples."""

    plans: int
    members: int
    """The realisations that each runs on."""

    @classmethod
    def within(cls, runs: float, settings: Optimizer, variables: int) -> "Sampling":
        plans = settings.budget - valuations(settings) - 1
        members = _MOST_MEMBERS
        if settings.method == "auto":
            runs = min(runs, max(_SAMPLES_PER_VARIABLE * variables, _USUAL_SAMPLES))
            members = min(max(int(runs // plans), 1), _MOST_MEMBERS)
        return cls(max(int(min(plans, runs / members)), 0), members)

    @property
    def runs(self) -> int:
        """With as many again for the realisations nearest to a limit on results."""
        return self.plans * (self.members + 2)

    def finest_steps(self, settings: Optimizer, domain: Domain) -> int:
        """The most control steps that `auto` can learn about from so many samples."""
        first, *finer = settings.scales
        most = self.plans * self.members / _LEAST_SAMPLES_PER_VARIABLE
        return max([first, *(steps for steps in finer if domain.variables(steps) <= most)])


def can_sample(settings: Optimizer, realizations: int) -> bool:
    return realizations >= _LEAST_REALIZATIONS and settings.budget >= _LEAST_ROUNDS


def valuations(settings: Optimizer) -> int:
    """The most plans that a search by samples runs on every realisation."""
    return min(settings.budget // 3, _LEAST_ROUNDS)


def coarse_plans(settings: Optimizer, variables: int, affordable: float) -> int:
    """About how many; further rounds of correction add more."""
    if settings.method != "auto":
        return settings.budget
    least, most = (each * variables for each in _COARSE_PLANS_PER_VARIABLE)
    return min(settings.budget, int(max(min(most, affordable), least, LEAST_COARSE_PLANS)))


def finer_plans(settings: Optimizer, dearness: float, has_cheaper_model: bool) -> int:
    """`dearness` is 1 for a grid that cuts each step in four."""
    few = min(2 * FINER_RULE_PLANS, settings.budget)
    return few if has_cheaper_model else max(int(FINER_SHARE * settings.budget / dearness), few)


def in_plans(settings: Optimizer, variables: int, realizations: int, samples: bool) -> Optimizer:
    """With a `parallel` that counts plans and not simulations."""
    each, budget = realizations, settings.budget
    if samples:
        sampling = Sampling.within(math.inf, settings, variables)
        each, budget = sampling.members, sampling.plans
    plans = settings.parallel and max(min(settings.parallel // each, budget // _LEAST_ROUNDS), 1)
    return settings.model_copy(update={"parallel": plans})


def coarse_rounds(settings: Optimizer, room: int) -> Rounds:
    """A run of the full deck costs as much as dozens of coarse ones, so few are risked."""
    width = max(min(settings.parallel or 0, room // 4), 2)
    look = _FIRST_LOOK if settings.method == "auto" else 0
    return Rounds(
        max(16, 2 * width), width, patience=2, worthwhile=0.005, first_look=look, spreads_sites=True
    )


def sampled_rounds(plans: int) -> Rounds:
    """Each plan that is confirmed runs on every realisation, so only one is."""
    return Rounds(math.ceil((1 - OPENING_SHARE) / 2 * plans), width=1, patience=2, worthwhile=0.02)


def finer_rounds(settings: Optimizer, proposes: bool) -> Rounds:
    """A run on the finer grid costs as much as two or three, so every proposal may have one."""
    width = settings.parallel or AUTOS_WIDTH
    return Rounds(width * proposes, width, patience=max(64 // width, 2), worthwhile=0)
