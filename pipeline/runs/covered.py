"""Which realisations the NPV of `wellopt simulate` covers."""

from pathlib import Path

from pipeline.errors import InputError
from pipeline.evaluation.set_aside import listed
from pipeline.problem.problem import Problem
from pipeline.results.result import Result
from pipeline.runs.file_names import BY_DATE, CONTROLS, RESULT


def as_in_its_run(problem: Problem, controls: Path | None) -> list[str]:
    """The realisations of the run whose plan `controls` is, if that left some out; else all."""
    if not controls or controls.name not in (CONTROLS, BY_DATE):
        return problem.names
    try:
        spreads = Result.read(controls.with_name(RESULT)).realizations
    except (InputError, OSError):
        return problem.names
    names = [name for name in problem.names if spreads and name in spreads["after"].npv]
    is_ours = spreads and len(names) == len(spreads["after"].npv) >= problem.least_successes
    return names if is_ours else problem.names


def coverage_warnings(whole: Problem, tried: list[str], worked: list[str]) -> list[str]:
    """With min_success, two NPVs of one plan may be of different realisations."""
    warnings = []
    if skipped := [name for name in whole.names if name not in tried]:
        warnings.append(
            f"{listed(skipped)}: left out, as in the run that this plan is from. To count every "
            "realisation, simulate a copy of the controls file in another folder."
        )
    if whole.least_successes < len(whole.names) + len(whole.unreadable):
        count = len(whole.names) + len(whole.unreadable)
        warnings.append(
            f"The NPV covers {len(worked)} of the {count} realisations: {', '.join(worked)}. "
            "A run's NPV covers those that it did not set aside."
        )
    return warnings
