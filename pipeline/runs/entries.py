"""The trials that a study's `[compare]` section asks for."""

from dataclasses import dataclass
from itertools import product
from pathlib import Path

from pipeline.problem.problem import Problem
from pipeline.study.load import Study
from pipeline.study.search import DEFAULT_MAX_STEPS, MethodSettings, Optimizer

OWN_START = "initial"
MAX_TRIALS = 10_000


@dataclass(frozen=True)
class Entry:
    """One trial of a comparison."""

    labels: dict[str, str]
    start: str
    settings: Optimizer

    def __str__(self) -> str:
        return ", ".join([*filter(None, self.labels.values()), f"seed {self.settings.seed}"])


def entries_of(study: Study) -> list[Entry]:
    compare, base = study.file.compare, study.file.optimizer
    own = [] if compare.fixed_steps else [(base.initial_steps, base.split)]
    ladders = {f"fixed {steps}": (steps, 2, steps) for steps in compare.fixed_steps}
    for first, split in own if compare.configurations is None else compare.configurations:
        if base.max_steps and first > base.max_steps:
            raise study.error(
                ("compare", "configurations"), f"{first} is above optimizer.max_steps."
            )
        label = f"fixed {first}" if first == base.max_steps else f"multiscale {first}x{split}"
        ladders[label] = (first, split, base.max_steps or max(first, DEFAULT_MAX_STEPS))
    if not ladders:
        raise study.error(("compare",), "give at least one of configurations and fixed_steps.")
    entries = []
    for method, ladder, start in product(
        dict.fromkeys(compare.methods), ladders, dict.fromkeys(compare.starts or [OWN_START])
    ):
        variants = {
            name: variant
            for name, variant in compare.settings.items()
            if method in variant.model_fields_set
        }
        for name, variant in (variants or {"": MethodSettings()}).items():
            labels = {
                "method": method,
                "configuration": ladder,
                "start": start if len(compare.starts) > 1 else "",
                "settings": name,
            }
            tuning = getattr(base, method).model_dump() | getattr(variant, method).model_dump(
                exclude_unset=True
            )
            changes = dict(
                zip(("initial_steps", "split", "max_steps"), ladders[ladder], strict=True)
            )
            # Other fidelities for `auto` alone would hide most of what it costs.
            shared = {method: tuning, "coarse": base.coarse is True}
            shared |= {"sample": False, "finer_steps": False}
            for seed in range(base.seed, base.seed + compare.trials):
                varied = study.overridden(
                    "optimizer", method=method, seed=seed, **changes, **shared
                )
                entries.append(Entry(labels, start, varied.file.optimizer))
        if len(entries) > MAX_TRIALS:
            raise study.error(("compare",), f"this is more than {MAX_TRIALS} trials.")
    return entries


def scales_of(entries: list[Entry]) -> set[int]:
    return {steps for entry in entries for steps in entry.settings.scales}


def start_files(study: Study) -> dict[str, Path]:
    starts = (start for start in study.file.compare.starts if start != OWN_START)
    return {start: study.existing_file(("compare", "starts"), start) for start in starts}


def problems_of(problem: Problem, entries: list[Entry]) -> dict[str, Problem]:
    """For each starting plan, all on one grid."""
    problem.require_variables(max(scales_of(entries)))
    files = start_files(problem.study)
    for path in files.values():
        problem = problem.on_grid(problem.starting_from(path).grid)
    return {OWN_START: problem} | {
        start: problem.starting_from(path) for start, path in files.items()
    }
