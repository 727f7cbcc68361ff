"""How far a command has come."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta

from pipeline.errors import counted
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
    """Until a trial of `compare` has spent its budget. A search that converges ends sooner."""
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
    stage: str = ""
    """Of an optimisation."""
    seconds_left: float | None = None
    """Until that ends, if its search uses all that it may."""

    @property
    def fraction(self) -> float:
        if self.search:
            return self.search.plans / self.search.budget
        return self.simulation.fraction if self.simulation else 0

    def __str__(self) -> str:
        parts = [self.stage, self.search, self.simulation]
        if self.seconds_left is not None:
            parts.append(f"The whole run may take {_roughly(self.seconds_left)} more")
        return ". ".join(str(part) for part in parts if part)


def crawl_warning(simulation: Underway) -> str:
    return (
        f"Flow crawls in {simulation.subject}: it has cut {simulation.cuts} time steps that did "
        f"not converge, and is only at {simulation.date:%Y-%m-%d}. Runaway pressures in wells with "
        "no pressure limit are a common cause. `timeout` under [simulator] ends such a simulation."
    )


def _roughly(seconds: float) -> str:
    for unit, length in (("day", 86_400), ("hour", 3_600), ("minute", 60)):
        if seconds >= 2 * length:
            return counted(round(seconds / length), unit)
    return counted(10 * max(round(seconds / 10), 1), "second")


Listener = Callable[[Progress], None]
