"""What a user must know before trusting a run's gain."""

import math

from pipeline.optimize.score import Score
from pipeline.results.result import GainCheck, Result

_AGREEMENT = 0.001
_WORRYING_SHARE = 0.8


def search_warnings(before: Score, after: Score, failed: int) -> list[str]:
    warnings = []
    if after.violation:
        warnings.append("No feasible plan was found. This one breaks the constraints least.")
    elif before.violation:
        warnings.append("The initial plan breaks a limit on results, so the gain may be negative.")
    if failed:
        warnings.append(f"{failed} simulations failed. Their logs are in failures/.")
    return warnings


def kept_deck_warnings(searched: float, kept: float) -> list[str]:
    agrees = math.isclose(kept, searched, rel_tol=_AGREEMENT)
    return [] if agrees else [f"The deck in best/ gives an NPV of {kept:,.0f}."]


def finer_grid_warnings(result: Result, check: GainCheck | None) -> list[str]:
    if check is None:
        return ["The gain is unchecked: Flow failed on the finer time grid. See failures/."]
    warnings = []
    if result.gain > 0 and check.gain < _WORRYING_SHARE * result.gain:
        share = check.gain / result.gain
        warnings.append(
            f"Only {share:.0%} of the gain survives a finer time grid. Raise report_steps."
        )
    if result.feasible and not check.feasible:
        warnings.append("On a finer time grid, the plan passes a limit on results in some steps.")
    return warnings
