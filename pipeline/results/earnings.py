"""What each way to run the field earns, from the deck's schedule up to the best plan.

The closing message and the report show this one table.
"""

from dataclasses import dataclass

from pipeline.errors import counted
from pipeline.results.result import GainCheck, Result, SimpleRule
from pipeline.results.verdict import BASELINE_TITLES, measured_from

BREACH_MARK = "*"
BREACH_NOTE = f"{BREACH_MARK} Breaks one of the study's limits."


@dataclass(frozen=True)
class Earning:
    """Of one way to run the field, on one time grid."""

    npv: float
    adjustments: int | None = None
    breaks_limit: bool = False
    """False also where a result does not record it."""


@dataclass(frozen=True)
class Column:
    """The earnings on one time grid, by the key of their row."""

    title: str
    start_npv: float
    """From which gains are measured on this grid."""
    earnings: dict[str, Earning]

    def cells(self, key: str) -> tuple[str, str, str]:
        """The NPV, the gain and the adjustments, each empty if it is unknown."""
        if (one := self.earnings.get(key)) is None:
            return "", "", ""
        gain = one.npv - self.start_npv
        # A percentage of a loss, or of nothing, would mislead.
        shown = f"{gain / self.start_npv:+z.2%}" if self.start_npv > 0 else f"{gain:+z,.0f}"
        return (
            f"{BREACH_MARK if one.breaks_limit else ''}{one.npv:,.0f}",
            shown,
            "" if one.adjustments is None else str(one.adjustments),
        )


@dataclass(frozen=True)
class EarningsTable:
    """A row for each way to run the field, and a column for each time grid."""

    titles: dict[str, str]
    """Of the rows, by key and in their order."""
    columns: list[Column]
    rules: dict[str, SimpleRule]
    """By the key of their row."""

    @property
    def has_breach(self) -> bool:
        return any(one.breaks_limit for own in self.columns for one in own.earnings.values())


def earnings_table(result: Result) -> EarningsTable:
    grids: list[tuple[str, Result | GainCheck]] = [("On the study's time grid", result)]
    if check := result.gain_check:
        sample = f", {len(check.sample.realizations)} realisations" if check.sample else ""
        grids.append((f"On a finer one ({check.report_steps} steps{sample})", check))
    rules: dict[str, SimpleRule] = {}
    columns = []
    for title, figures in grids:
        earnings = _without_rule(figures, result)
        if rule := figures.simple_rule:
            # The finer grid may favour other settings, and those get a row of their own.
            is_same = rule_settings(rule) == rule_settings(rules.get("rule", rule))
            key = "rule" if is_same else "finer-rule"
            rules[key], earnings[key] = rule, Earning(rule.npv, breaks_limit=not rule.feasible)
        columns.append(Column(title, measured_from(figures)[1], earnings))
    rule_titles = {"rule": "The simple rule", "finer-rule": "The rule, tuned again"}
    counts = sorted({scale.steps for _, figures in grids for scale in figures.scales})
    titles = {
        "initial": "The initial plan",
        **{name: BASELINE_TITLES[name].capitalize() for name in result.baselines},
        **{key: rule_titles[key] for key in rules},
        **{f"steps-{count}": counted(count, "control step") for count in counts},
        "best": "The best plan",
    }
    return EarningsTable(titles, columns, rules)


def rule_settings(rule: SimpleRule) -> str:
    levels = {"producers": rule.producers, "injectors": rule.injectors}
    parts = [f"{wells} {_level(level)}" for wells, level in levels.items() if level is not None]
    if rule.water_cut is not None and rule.water_cut < 1:
        parts.append(f"each producer shut at a water cut of {rule.water_cut:.1%}")
    elif rule.water_cut is not None:
        parts.append("no limit on the water cut")
    return "; ".join(parts) or "no setting to tune"


def _level(level: float) -> str:
    if level in (0, 1):
        return f"at the {'most' if level else 'least'} flow that their bounds allow"
    return f"{100 * level:.3g}% of the way from their least flow to their most"


def _without_rule(figures: Result | GainCheck, result: Result) -> dict[str, Earning]:
    earnings = {"initial": Earning(figures.initial_npv)}
    for name, npv in figures.baselines.items():
        # The gain is measured from the best that meets the limits, so a better one does not.
        is_passed_over = figures.baseline is None or npv > figures.baselines[figures.baseline]
        earnings[name] = Earning(npv, breaks_limit=is_passed_over)
    for scale in figures.scales:
        earnings[f"steps-{scale.steps}"] = Earning(scale.npv, scale.adjustments)
    earnings["best"] = Earning(figures.npv, result.adjustments, not figures.feasible)
    return earnings
