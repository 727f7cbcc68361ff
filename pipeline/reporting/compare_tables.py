"""The paper's statistics over the trials of a comparison."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.plan.values import Floats
from pipeline.results.comparison import Setting, TrialRecord

PROCESSORS = (1, 8, 32, None)

Row = dict[str, Any]


@dataclass(frozen=True)
class Approach:
    """Trials that differ only in their seed."""

    labels: dict[str, str]
    trials: list[TrialRecord]

    @property
    def name(self) -> str:
        return ", ".join(filter(None, self.labels.values()))

    def curves(self, length: int) -> Floats:
        """The best NPV after each simulation. A trial that ended early keeps its last value."""
        bests = [trial.best_npv[:length] for trial in self.trials]
        return np.array([np.pad(best, (0, length - len(best)), "edge") for best in bests])

    @property
    def length(self) -> int:
        return max(len(trial.best_npv) for trial in self.trials)

    def infeasible(self, simulations: int) -> int:
        """How many trials had found no feasible plan by then."""
        return sum(t.infeasible_rows >= min(simulations, len(t.best_npv)) for t in self.trials)


def approaches_of(records: list[TrialRecord]) -> list[Approach]:
    groups: dict[str, Approach] = {}
    for record in records:
        groups.setdefault(str(record.labels), Approach(record.labels, [])).trials.append(record)
    return list(groups.values())


def statistics(npvs: Floats) -> Row:
    return {
        "max": float(npvs.max()),
        "min": float(npvs.min()),
        "mean": float(npvs.mean()),
        "median": float(np.median(npvs)),
        "std": float(npvs.std(ddof=1)) if len(npvs) > 1 else 0.0,
    }


def rounds(batches: list[int], processors: int | None, simulations: int | None = None) -> int:
    """Rounds of parallel simulation until the batch that holds the given simulation is done."""
    last = (
        len(batches)
        if simulations is None
        else np.searchsorted(np.cumsum(batches), simulations) + 1
    )
    return sum(-(-size // processors) if processors else 1 for size in batches[:last])


def tables(
    approaches: list[Approach], budgets: list[int], setting: Setting
) -> dict[str, list[Row]]:
    made: dict[str, list[Row]] = {}
    for approach in approaches:
        own = {
            "summary": [_summary(approach)],
            "trials": [_trial(trial) for trial in approach.trials],
            "budgets": [
                {
                    "budget": budget,
                    **statistics(approach.curves(budget)[:, -1]),
                    "infeasible": approach.infeasible(budget),
                }
                for budget in budgets
            ],
            "convergence": _convergence(approach),
            "rounds": [_rounds(approach, processors) for processors in PROCESSORS],
            "plans": [row for trial in approach.trials for row in _plan(trial, setting)],
        }
        for name, rows in own.items():
            made.setdefault(name, []).extend(approach.labels | row for row in rows)
    return made


def _summary(approach: Approach) -> Row:
    return {
        "trials": len(approach.trials),
        **statistics(np.array([trial.npv for trial in approach.trials])),
        "infeasible": sum(not trial.feasible for trial in approach.trials),
        "simulations": float(np.median([len(trial.best_npv) for trial in approach.trials])),
        "adjustments": float(np.median([trial.adjustments for trial in approach.trials])),
        "nervousness": float(np.median([trial.nervousness for trial in approach.trials])),
    }


def _trial(trial: TrialRecord) -> Row:
    keys = ("seed", "npv", "feasible", "steps", "adjustments", "nervousness")
    return {key: getattr(trial, key) for key in keys} | {"simulations": len(trial.best_npv)}


def _convergence(approach: Approach) -> list[Row]:
    curves = approach.curves(approach.length)
    columns = np.column_stack([np.median(curves, axis=0), curves.min(axis=0), curves.max(axis=0)])
    return [
        {
            "simulation": number,
            "median": median,
            "min": least,
            "max": most,
            "infeasible": approach.infeasible(number),
        }
        for number, (median, least, most) in enumerate(columns.tolist(), start=1)
    ]


def _rounds(approach: Approach, processors: int | None) -> Row:
    halves, wholes = [], []
    for trial in approach.trials:
        best, batches = np.array(trial.best_npv), trial.batches
        first = min(trial.infeasible_rows, len(best) - 1)
        half = first + int(np.argmax(best[first:] >= (best[first] + best[-1]) / 2)) + 1
        halves.append(rounds(batches, processors, half * sum(batches) // len(best)))
        wholes.append(rounds(batches, processors))
    return {
        "processors": processors or "unlimited",
        "to_half_gain": float(np.median(halves)),
        "to_end": float(np.median(wholes)),
    }


def _plan(trial: TrialRecord, setting: Setting) -> list[Row]:
    days = setting.days
    return [
        {
            "seed": trial.seed,
            "well": well.name,
            "start_day": start,
            "end_day": end,
            "value": value,
        }
        for well in setting.wells
        for start, end, value in zip(days, days[1:], trial.plan[well.row], strict=False)
    ]
