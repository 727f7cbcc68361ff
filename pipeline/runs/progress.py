"""How far a search has come."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta


@dataclass(frozen=True)
class Progress:
    stage: str
    simulations: int
    budget: int
    initial_npv: float
    best_npv: float
    seconds_left: float | None
    """Until the budget is spent. A search that converges ends sooner."""

    def __str__(self) -> str:
        left = self.seconds_left
        return (
            f"{self.stage}: {self.simulations}/{self.budget} simulations, "
            f"best NPV {self.best_npv:,.0f}, gain {gain_text(self.initial_npv, self.best_npv)}"
            + ("" if left is None else f", at most {timedelta(seconds=round(left))} left")
        )


Listener = Callable[[Progress], None]


def gain_text(before: float, after: float) -> str:
    """A percentage of a loss, or of nothing, would mislead."""
    return f"{after - before:+,.0f}" + (f" ({after / before - 1:+.1%})" if before > 0 else "")
