"""`result.json`, and what `simulate` returns. docs/results.md describes every key."""

from typing import Any

from pydantic import Field

from pipeline.results.stored import Record, Versioned


class Spread(Record):
    npv: dict[str, float]
    mean: float
    p10: float
    p50: float
    p90: float


class Simulation(Record):
    npv: float
    feasible: bool
    adjustments: int
    totals: dict[str, float]
    wells: dict[str, dict[str, float]]
    realizations: Spread | None = None
    engine: str
    warnings: list[str]

    def printed(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)


class ScaleResult(Record):
    steps: int
    npv: float
    simulations: int
    stop_reason: str
    adjustments: int | None = None


class SimpleRule(Record):
    """The best plan found that has one setting for all producers and one for all injectors."""

    npv: float
    feasible: bool
    producers: float | None
    injectors: float | None
    """Levels from 0, at which each target flows least within its bounds, to 1."""
    water_cut: float | None
    """At which every producer is shut. A setting that the study lacks is None."""
    targets: dict[str, float]
    """What the levels come to, by the name of each well or group."""


class CheckedScale(Record):
    """The best plan on the finer time grid among those of at most so many control steps."""

    steps: int
    npv: float
    adjustments: int


class CheckedSample(Record):
    realizations: list[str]
    gain_on_own_grid: float


class GainCheck(Record):
    report_steps: int
    initial_npv: float
    npv: float
    gain: float
    feasible: bool
    baselines: dict[str, float] = Field(default_factory=dict)
    baseline: str | None = None
    gain_over_baseline: float | None = None
    sample: CheckedSample | None = None
    simple_rule: SimpleRule | None = None
    scales: list[CheckedScale] = Field(default_factory=list)
    candidates: int = 0
    """The plans among which the best was chosen on this grid; 0 if it was only checked here."""


class MeanGain(Record):
    realizations: int
    mean: float
    interval: tuple[float, float] | None
    losing_share: float


class EnsembleGain(Record):
    gains: dict[str, float]
    overall: MeanGain
    used: MeanGain | None
    unused: MeanGain | None
    unused_names: list[str]
    held_out_gain: float | None = None
    set_aside: list[str]
    failed: list[str]
    samples: int


class Cost(Record):
    full: int
    coarse: int


class Work(Record):
    """What else sets a run's processor time, besides the counts of `Cost`."""

    histories: int
    """Runs of the full deck that began ahead of the horizon."""
    finer: int
    """Runs of the full deck on the finer time grid."""
    surveys: int


class PlanBothWays(Record):
    simulation: int
    coarse_npv: float
    npv: float


class CoarseErrors(Record):
    """Under the initial plan, in the realisation that matches the full deck least."""

    production: float
    field: float
    wells: float


class CoarseUse(Record):
    cells: int
    blocks: int
    errors: CoarseErrors | None = None
    plans: int
    misled: bool
    both_ways: list[PlanBothWays]


class Drilled(Record):
    """A well that is left out has only its name."""

    well: str
    rig: int | None = None
    start_day: float | None = None
    end_day: float | None = None
    cost: float = 0


class Placed(Record):
    """A well that may move, as the best plan has it in the first realisation."""

    well: str
    moved: bool
    cell: tuple[int, int]
    """The column of its first connection."""
    heel: tuple[float, float, float]
    toe: tuple[float, float, float]
    measured_depth: float
    unit: str
    cost: float
    """Of that depth, not discounted."""


class GainSplit(Record):
    """The parts of the gain over the initial plan."""

    moving: float
    """Of the best plan's wells under the initial plan's controls."""
    controls: float


class Result(Versioned):
    npv: float
    baselines: dict[str, float] = Field(default_factory=dict)
    baseline: str | None = None
    gain_over_baseline: float | None = None
    gain_over_baseline_parts: dict[str, float] | None = None
    simple_rule: SimpleRule | None = None
    initial_npv: float
    gain: float
    gain_parts: dict[str, float]
    gain_check: GainCheck | None
    feasible: bool
    adjustments: int
    totals: dict[str, float]
    realizations: dict[str, Spread] | None
    drilling: list[Drilled] = Field(default_factory=list)
    placement: list[Placed] = Field(default_factory=list)
    gain_split: GainSplit | None = None
    ensemble: EnsembleGain | None = None
    simulations: int
    failed_simulations: int
    cost: Cost | None = None
    work: Work | None = None
    coarse_model: CoarseUse | None = None
    method: str
    engine: str
    stop_reason: str | None
    scales: list[ScaleResult]
    warnings: list[str]
