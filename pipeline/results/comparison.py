"""The files in a comparison's `trials/`, and what its trials have in common."""

from pydantic import Field

from pipeline.results.stored import Record, Versioned


class TrialRecord(Versioned):
    labels: dict[str, str]
    seed: int
    steps: int
    npv: float
    feasible: bool
    adjustments: int
    nervousness: float
    best_npv: list[float]
    infeasible_rows: int
    batches: list[int]
    plan: list[list[float]]


class FreeWell(Record):
    row: int
    name: str
    low: float
    high: float


class Setting(Record):
    deck: str
    engine: str
    currency: str
    baselines: dict[str, float]
    days: list[float]
    budgets: list[int]
    wells: list[FreeWell]
    warnings: list[str] = Field(default_factory=list)
