"""A run's gain in words, which the closing message and the report both lead with."""

from pipeline.results.result import GainCheck, Result

BASELINE_TITLES = {"deck": "the deck's own schedule", "reactive": "reactive control"}
SENSELESS_PRESSURES = "Pressures leave any sensible range"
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


def foremost_warnings(result: Result) -> list[str]:
    """Those that come even before the gain."""
    return [warning for warning in result.warnings if warning.startswith(SENSELESS_PRESSURES)]


def is_below_baseline(result: Result) -> bool:
    return result.baseline is not None and (
        round(result.npv - result.baselines[result.baseline]) < 0 or not result.feasible
    )


def verdict(result: Result) -> str:
    title, npv = measured_from(result)
    gain, span = gain_text(npv, result.npv), f"NPV {npv:,.0f} -> {result.npv:,.0f}"
    if result.baseline is None:
        return f"Gain over {title}, with no baseline to measure from: {gain}, {span}."
    if not result.feasible:
        advice = _TO_KEEP[result.baseline]
        return f"The best plan found breaks a limit that {title} meets: {gain}, {span}. {advice}"
    if is_below_baseline(result):
        advice = _TO_KEEP[result.baseline]
        return f"The best plan found is worse than {title}: {gain}, {span}. {advice}"
    return f"Gain over {title}: {gain}, {span}."
