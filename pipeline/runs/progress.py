"""How far a command has come."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from pipeline.flow.watch import Underway
from pipeline.results.verdict import gain_text


@dataclass(frozen=True)
class SearchProgress:
    stage: str
    plans: int
    budget: int
    baseline_npv: float
    """That of the initial plan, if there is no baseline."""
    best_npv: float
    seconds_left: float | None
    """Until the budget is spent. A search that converges ends sooner."""
    simulations: int | None
    """Of the full deck, where a plan takes more than one."""

    def __str__(self) -> str:
        left, runs = self.seconds_left, self.simulations
        count = f"plans ({runs} simulations)" if runs else "simulations"
        return (
            f"{self.stage}: {self.plans}/{self.budget} {count}, "
            f"best NPV {self.best_npv:,.0f}, gain {gain_text(self.baseline_npv, self.best_npv)}"
            + ("" if left is None else f", at most {timedelta(seconds=round(left))} left")
        )


@dataclass(frozen=True)
class Progress:
    search: SearchProgress | None
    simulation: Underway | None = None

    @property
    def fraction(self) -> float:
        if self.search:
            return self.search.plans / self.search.budget
        return self.simulation.fraction if self.simulation else 0

    def __str__(self) -> str:
        return "; ".join(str(part) for part in (self.search, self.simulation) if part)


Listener = Callable[[Progress], None]
