"""What `wellopt run` says at the end."""

from pipeline.results.result import Result
from pipeline.runs.progress import gain_text


def closing_message(result: Result) -> list[str]:
    lines = [
        f"NPV {result.initial_npv:,.0f} -> {result.npv:,.0f}: "
        f"a gain of {gain_text(result.initial_npv, result.npv)} "
        f"with {result.adjustments} adjustments, from {result.simulations} simulations."
    ]
    if check := result.gain_check:
        gain = gain_text(check.initial_npv, check.npv)
        lines.append(f"On a finer time grid ({check.report_steps} steps) the gain is {gain}.")
    for when, spread in (result.realizations or {}).items():
        levels = ", ".join(
            f"{key.upper()} {getattr(spread, key):,.0f}" for key in ("p10", "p50", "p90")
        )
        lines.append(f"Over the realisations, {when}: {levels}.")
    return lines
