"""A run's gain in words, which the closing message and the report both lead with."""

from pipeline.results.result import GainCheck, Result

BASELINE_TITLES = {"deck": "the deck's own schedule", "reactive": "reactive control"}
SENSELESS_PRESSURES = "Pressures leave any sensible range"
SIMPLE_RULE_FILE = "simple_rule.inc"
_TO_KEEP = {"deck": "Keep that schedule.", "reactive": "Keep reactive control: see reactive.inc."}


def gain_text(before: float, after: float) -> str:
    """A percentage of a loss, or of nothing, would mislead."""
    return f"{after - before:+,.0f}" + (f" ({after / before - 1:+.1%})" if before > 0 else "")


def measured_from(figures: Result | GainCheck) -> tuple[str, float]:
    """The title and NPV of the best baseline, or of the initial plan if there is none."""
    if figures.baseline is None:
        return "the initial plan", figures.initial_npv
    return BASELINE_TITLES[figures.baseline], figures.baselines[figures.baseline]


def sample_text(check: GainCheck) -> str:
    """What to add to the gain on a finer grid, if that is not of the whole ensemble."""
    if check.sample is None:
        return ""
    count, gain = len(check.sample.realizations), check.sample.gain_on_own_grid
    return f", in {count} realisations that gain {gain:+,.0f} on the study's grid"


def foremost_warnings(result: Result, finished: bool = True) -> list[str]:
    """Those that come even before the gain. A search under way may yet pass the simple rule."""
    pressures = [one for one in result.warnings if one.startswith(SENSELESS_PRESSURES)]
    is_in_verdict = not finished or is_below_baseline(result)
    return pressures if is_in_verdict else [*pressures, *_rule_wins(result)]


def leading_figures(result: Result) -> Result | GainCheck:
    """Those of the time grid on which the plan was chosen, unless the baseline failed there."""
    check = result.gain_check
    if check and check.candidates and (not result.baseline or result.baseline in check.baselines):
        return check
    return result


def is_below_baseline(result: Result) -> bool:
    figures = leading_figures(result)
    return figures.baseline is not None and (
        round(figures.npv - figures.baselines[figures.baseline]) < 0 or not result.feasible
    )


def verdict(result: Result) -> str:
    figures = leading_figures(result)
    title, npv = measured_from(figures)
    gain = _gain_and_span(npv, figures.npv, figures)
    if figures.baseline is None:
        return f"Gain over {title}, with no baseline to measure from: {gain}."
    if not is_below_baseline(result):
        return f"Gain over {title}: {gain}."
    fault = f"is worse than {title}" if result.feasible else f"breaks a limit that {title} meets"
    advice = "Use the simple rule." if _is_rule_best(result) else _TO_KEEP[figures.baseline]
    return " ".join([f"The best plan found {fault}: {gain}.", *_rule_wins(result), advice])


def _rule_wins(result: Result) -> list[str]:
    """A sentence on that, if it does."""
    if not ((figures := _where_rule_wins(result)) and figures.simple_rule):
        return []
    wins = "beats the best plan found" if result.feasible else "meets a limit that the plan breaks"
    gain = _gain_and_span(figures.npv, figures.simple_rule.npv, figures)
    return [f"A simple rule {wins}: {gain}. Its schedule is in {SIMPLE_RULE_FILE}."]


def _where_rule_wins(result: Result) -> Result | GainCheck | None:
    """The figures of the finest time grid that has the simple rule, if it beats the plan there."""
    check = result.gain_check
    figures = check if check and check.simple_rule else result
    rule = figures.simple_rule
    wins = rule and rule.feasible and (round(rule.npv - figures.npv) > 0 or not result.feasible)
    return figures if wins else None


def _is_rule_best(result: Result) -> bool:
    """Whether it beats the baseline as well as the plan."""
    if not (figures := _where_rule_wins(result)) or not figures.simple_rule:
        return False
    return round(figures.simple_rule.npv - measured_from(figures)[1]) > 0


def _gain_and_span(before: float, after: float, figures: Result | GainCheck) -> str:
    text = f"{gain_text(before, after)}, NPV {before:,.0f} -> {after:,.0f}"
    if isinstance(figures, Result):
        return text
    sample = f", in {len(figures.sample.realizations)} realisations" if figures.sample else ""
    return f"{text}, on a finer time grid ({figures.report_steps} steps{sample})"
