"""How many runs a search by samples takes."""

from dataclasses import dataclass

from pipeline.plan.space import Domain
from pipeline.study.search import Optimizer

LEAST_RUNS = 16
_LEAST_REALIZATIONS, _LEAST_BUDGET = 6, 12
_RUNS_PER_VARIABLE, _USUAL_RUNS = 16, 300
_MOST_REPEATS = 4
_WIDTH, _LEAST_ROUNDS = 8, 12


def wants_samples(settings: Optimizer, realizations: int) -> bool:
    large = realizations >= _LEAST_REALIZATIONS and settings.budget >= _LEAST_BUDGET
    return settings.sample and settings.method == "auto" and large


@dataclass(frozen=True)
class Effort:
    runs: int
    """To climb the ladder."""
    repeats: int
    """The realisations that each plan runs on. More than one makes up for a small budget."""
    width: int
    """Runs in a batch."""

    @classmethod
    def within(cls, room: float, domain: Domain, settings: Optimizer) -> "Effort":
        variables = domain.variables(settings.scales[-1])
        runs = int(min(max(_RUNS_PER_VARIABLE * variables, _USUAL_RUNS), room))
        plans = max(settings.budget - max(settings.budget // 50, 4), 1)  # The rest run on all.
        repeats = min(max(runs // plans, 1), _MOST_REPEATS)
        runs = min(runs, repeats * plans)
        width = max(min(settings.parallel or 0, runs // _LEAST_ROUNDS), _WIDTH)
        return cls(runs, repeats, max(width // (2 * repeats), 1) * 2 * repeats)
